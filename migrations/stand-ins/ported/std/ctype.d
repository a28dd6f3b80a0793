/// The old std.ctype. Written by `dubseal port`; yours to change.
module ported.std.ctype;

import std.ascii;

int isalnum(dchar letter) { return isAlphaNum(letter); }
int isalpha(dchar letter) { return isAlpha(letter); }
int isascii(dchar letter) { return isASCII(letter); }
int iscntrl(dchar letter) { return isControl(letter); }
int isdigit(dchar letter) { return isDigit(letter); }
int isgraph(dchar letter) { return isGraphical(letter); }
int islower(dchar letter) { return isLower(letter); }
int isprint(dchar letter) { return isPrintable(letter); }
int ispunct(dchar letter) { return isPunctuation(letter); }
int isspace(dchar letter) { return isWhite(letter); }
int isupper(dchar letter) { return isUpper(letter); }
int isxdigit(dchar letter) { return isHexDigit(letter); }
dchar tolower(dchar letter) { return toLower(letter); }
dchar toupper(dchar letter) { return toUpper(letter); }
