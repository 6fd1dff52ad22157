/* The CRCs that shift towards the high bit, which zlib lacks: those of Ogg, FLAC and MPEG audio. */
#ifndef CARVE_FILES_CRC_H
#define CARVE_FILES_CRC_H

#include "lib/case/content.h"

enum crc_kind {
    CRC_8,  /* polynomial 0x07 */
    CRC_16, /* 0x8005 */
    CRC_32, /* 0x04C11DB7 */
};

uint32_t crc_add(enum crc_kind kind, uint32_t crc, const uint8_t *bytes, size_t size);
/* The same over as much of [from, to) as the view has. */
uint32_t crc_add_range(enum crc_kind kind, uint32_t crc, struct view *view, uint64_t from, uint64_t to);

#endif
