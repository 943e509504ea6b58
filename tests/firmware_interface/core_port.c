/* A port of the core for ctypes. */
#include "board.h"

unsigned long board_size(void) { return sizeof(Board); }

void start(Board *board, int valves, int swivels, int gimbal_limit, int boots) {
    Layout layout = {(uint8_t)valves, (uint8_t)swivels, (int16_t)gimbal_limit};
    board_start(board, layout, (uint16_t)boots, CAUSE_POWER_ON);
}

int step(Board *board, const uint8_t *bytes, int count, int stop_pressed, uint8_t *status) {
    for (int i = 0; i < count; i++) board_receive(board, bytes[i]);
    board_tick(board, stop_pressed);
    return board_report(board, status);
}
