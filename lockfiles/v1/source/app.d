import draft, greeting, local, shout, std.stdio;

void main() { writeln(greet.toUpper, " ", name, mark); }
