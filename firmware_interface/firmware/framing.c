#include "framing.h"

#define CRC_START UINT32_C(0xFFFFFFFF)
#define CRC_POLYNOMIAL UINT32_C(0xEDB88320)
/* What is left in the register after any bytes and then their own CRC. */
#define CRC_RESIDUE UINT32_C(0xDEBB20E3)

/* The usual table has 256 entries. The CRC is linear, so one for each half of a byte will do. */
#define SHIFT(c) ((c) >> 1 ^ ((c) & 1 ? CRC_POLYNOMIAL : 0))
#define SHIFT4(c) SHIFT(SHIFT(SHIFT(SHIFT(c))))
#define LOW(n) SHIFT4(SHIFT4(UINT32_C(n)))
#define HIGH(n) SHIFT4(UINT32_C(n))
#define SIXTEEN(f) \
    {f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), \
     f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)}

static uint32_t crc_step(uint32_t crc, uint8_t byte) {
    static const uint32_t low[] = SIXTEEN(LOW), high[] = SIXTEEN(HIGH);
    byte ^= (uint8_t)crc;
    return crc >> 8 ^ low[byte & 15] ^ high[byte >> 4];
}

static void keep(Unwrapper *frames, uint8_t byte) {
    if (frames->length == sizeof frames->body) {
        frames->overlong = true;
        return;
    }
    frames->body[frames->length++] = byte;
    frames->crc = crc_step(frames->crc, byte);
}

static uint8_t finish(Unwrapper *frames) {
    bool begun = frames->begun;
    frames->begun = false;
    if (!begun || frames->overlong) return 0;
    if (frames->left_in_block || frames->length <= CRC_BYTES || frames->crc != CRC_RESIDUE) {
        frames->corrupt++;
        return 0;
    }
    return (uint8_t)(frames->length - CRC_BYTES);
}

uint8_t unwrap(Unwrapper *frames, uint8_t byte) {
    if (byte == 0) return finish(frames);
    if (!frames->begun) {
        frames->begun = true;
        frames->overlong = false;
        frames->length = 0;
        frames->crc = CRC_START;
        frames->left_in_block = byte;
    } else if (frames->left_in_block) {
        keep(frames, byte);
    } else {
        keep(frames, 0); /* no frame is long enough for COBS's block without a zero */
        frames->left_in_block = byte;
    }
    frames->left_in_block--;
    return 0;
}

uint8_t enclose(const uint8_t *body, uint8_t length, uint8_t *frame) {
    uint32_t crc = CRC_START;
    uint8_t block = 1, end = 2;
    for (uint8_t i = 0; i < length + CRC_BYTES; i++, end++) {
        if (i < length) {
            frame[end] = body[i];
            crc = crc_step(crc, body[i]);
        } else {
            frame[end] = (uint8_t)~crc;
            crc >>= 8;
        }
        if (frame[end] == 0) {
            frame[block] = (uint8_t)(end - block);
            block = end;
        }
    }
    frame[block] = (uint8_t)(end - block);
    frame[0] = frame[end] = 0;
    return (uint8_t)(end + 1);
}
