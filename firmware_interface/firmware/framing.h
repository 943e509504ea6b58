/* The envelope of the actuator protocol: 0x00, COBS(body, CRC-32), 0x00. */
#ifndef AIRBED_FRAMING_H
#define AIRBED_FRAMING_H

#include <stdbool.h>
#include <stdint.h>

#define LARGEST_FRAME_BYTES 66
#define CRC_BYTES 4
#define ENVELOPE_BYTES (3 + CRC_BYTES)
#define LARGEST_BODY_BYTES (LARGEST_FRAME_BYTES - ENVELOPE_BYTES)

/* Starts as all zeros. It decodes as bytes come, so no one byte takes long. */
typedef struct {
    uint8_t body[LARGEST_BODY_BYTES + CRC_BYTES];
    uint8_t length;
    uint8_t left_in_block;
    bool begun;
    bool overlong;
    uint32_t crc;
    uint16_t corrupt;
} Unwrapper;

/* The length of the body that this byte completes, or 0. The body lasts until the next call. */
uint8_t unwrap(Unwrapper *frames, uint8_t byte);

/* Writes `length + ENVELOPE_BYTES` bytes to `frame`, and returns that count. */
uint8_t enclose(const uint8_t *body, uint8_t length, uint8_t *frame);

#endif
