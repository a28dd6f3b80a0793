static import greeting;

void main() {}
