module local;

enum name = "world";
