uint16 number
bool[8] open
