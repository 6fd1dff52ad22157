#include "carve/files/audio_tags.h"

#define MOST_TAG_SIZE MIB

enum {
    ID3V2_FLAGS = 5,
    ID3V2_HAS_FOOTER = 0x10,
    ID3V1_EXTENSION_SIZE = 227,
    APE_HEADER_SIZE = 32,
    APE_SIZE = 12, /* of the items and the footer */
    MOST_CLOSING_TAGS = 4,
};

uint64_t id3v2_size(const uint8_t header[ID3V2_HEADER_SIZE])
{
    const uint8_t *size = header + 6;
    if (!OPENS(header, "ID3") || header[3] < 2 || header[3] > 4 || header[4] || header[ID3V2_FLAGS] & 15 ||
        load_be32(size) & 0x80808080)
        return 0;
    return (uint64_t)(size[0] << 21 | size[1] << 14 | size[2] << 7 | size[3]) +
           (header[ID3V2_FLAGS] & ID3V2_HAS_FOOTER ? 2 : 1) * (uint64_t)ID3V2_HEADER_SIZE;
}

/* The size of the tag at `at`, which may run past the end of the view; or 0. */
static uint64_t closing_tag_size(struct view *view, uint64_t at)
{
    uint8_t raw[APE_HEADER_SIZE];
    view_copy(view, at, raw, sizeof raw);
    if (OPENS(raw, "APETAGEX"))
        return APE_HEADER_SIZE + (uint64_t)load_le32(raw + APE_SIZE);
    if (OPENS(raw, "TAG+") && HAS(view, at + ID3V1_EXTENSION_SIZE, "TAG"))
        return ID3V1_EXTENSION_SIZE;
    /* Without a footer, or on a sector boundary, an ID3v2 tag opens the next file. */
    if (raw[ID3V2_FLAGS] & ID3V2_HAS_FOOTER && at % SECTOR != 0 && id3v2_size(raw))
        return id3v2_size(raw);
    if (OPENS(raw, "LYRICSBEGIN")) {
        uint64_t last = FIND(view, at + 1, at + MOST_TAG_SIZE, "LYRICS200");
        last = last != NOWHERE ? last : FIND(view, at + 1, at + MOST_TAG_SIZE, "LYRICSEND");
        return last != NOWHERE ? last + sizeof "LYRICS200" - 1 - at : 0;
    }
    /* An APE tag may have a footer only. Its first item has a size, a few flags and a name. */
    if (load_le32(raw) < MOST_TAG_SIZE && load_le32(raw + 4) < 8 && is_printable(raw + 8, 2)) {
        uint64_t footer = FIND(view, at, at + MOST_TAG_SIZE, "APETAGEX");
        if (footer != NOWHERE && view_le(view, footer + APE_SIZE, 4) == footer + APE_HEADER_SIZE - at)
            return footer + APE_HEADER_SIZE - at;
    }
    return 0;
}

uint64_t past_closing_tags(struct view *view, uint64_t position)
{
    for (size_t i = 0; i < MOST_CLOSING_TAGS; i++) {
        uint64_t size = closing_tag_size(view, position);
        if (size == 0)
            break;
        position += size;
    }
    return position + (HAS(view, position, "TAG") ? ID3V1_SIZE : 0);
}
