/* Feeds the core random frames: noise, sound envelopes round nonsense, and commands, some damaged.
 * Prints how many commands were obeyed, how many were damaged, and how many of those were obeyed.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"

static uint64_t state = 1;

static uint32_t below(uint32_t limit) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 33) % limit;
}

static void randomise(uint8_t *bytes, unsigned count) {
    while (count--) *bytes++ = (uint8_t)below(256);
}

static void put(uint8_t *at, uint32_t value, int bytes) {
    for (; bytes--; value >>= 8) *at++ = (uint8_t)value;
}

/* Whatever the board would obey next, with every free field random. */
static uint8_t acceptable(const Board *board, uint8_t *body) {
    bool armed = board->outputs.armed;
    body[0] = PROTOCOL_VERSION;
    body[1] = armed ? 3 : 1;
    put(body + 2, board->number + 1u, 2);
    put(body + 4, board->challenge, 4);
    put(body + 8, armed ? board->clock_ms + 30u : 30 + below(4971), 2);
    body[armed ? 15 : 10] = board->layout.valves;
    body[armed ? 16 : 11] = board->layout.swivels;
    return armed ? (uint8_t)(17 + 3 * board->layout.valves + 2 * board->layout.swivels) : 12;
}

int main(int argc, char **argv) {
    static const Layout layouts[] = {{14, 0, 0}, {8, 8, 15708}, {2, 2, 10000}};
    Board *board = malloc(sizeof *board);
    long frames = argc > 1 ? atol(argv[1]) : 0, obeyed = 0, damaged = 0, damaged_obeyed = 0;
    for (long n = 0; n < frames; n++) {
        if (n % 100000 == 0) board_start(board, layouts[n / 100000 % 3], 1, CAUSE_POWER_ON);
        uint8_t body[LARGEST_BODY_BYTES], frame[200], clean[sizeof frame];
        unsigned length, kind = below(4);
        bool is_damaged = false;
        randomise(body, sizeof body);
        if (kind == 0) {
            randomise(frame, length = below(sizeof frame));
        } else if (kind == 1) {
            body[0] = PROTOCOL_VERSION;
            body[1] = (uint8_t)below(5);
            length = enclose(body, (uint8_t)below(sizeof body + 1), frame);
        } else {
            length = enclose(body, acceptable(board, body), frame);
            memcpy(clean, frame, length);
            for (unsigned hits = kind == 3 ? 1 + below(8) : 0; hits; hits--) {
                randomise(frame + 1 + below(length - 2), 1);
            }
            is_damaged = memcmp(clean, frame, length) != 0;
        }
        uint16_t number = board->number;
        Cause cause = board->cause;
        for (unsigned i = 0; i < length; i++) board_receive(board, frame[i]);
        bool acted = number != board->number || cause != board->cause;
        obeyed += acted && kind == 2;
        damaged += is_damaged;
        damaged_obeyed += is_damaged && acted;

        uint8_t status[STATUS_FRAME_BYTES];
        board_tick(board, below(5000) == 0);
        board_report(board, status);
        if (!board->outputs.armed && (board->outputs.valves || board->outputs.bearings)) abort();
    }
    printf("%ld %ld %ld\n", obeyed, damaged, damaged_obeyed);
    free(board);
    return 0;
}
