/* FAT-SL's @slinfo.txt, read as any editor may have saved it. */
#ifndef LIB_FORMATS_SLINFO_H
#define LIB_FORMATS_SLINFO_H

#include "lib/base/text.h"
#include "lib/formats/fatsl.h"

enum slinfo_kind {
    SLINFO_OTHER, /* blank, a comment, or of a kind that only the driver knows */
    SLINFO_UNREADABLE,
    SLINFO_LAYER = 'T',
    SLINFO_ENTRY_POINT = 'E',
    SLINFO_INDEX = 'P',
};

struct slinfo_line {
    enum slinfo_kind kind;
    uint64_t number;  /* a layer, or a slot */
    const char *name; /* of a layer or an entry point */
    const char *text; /* the whole line in UTF-8, without its end; may hold NULs */
    size_t size;
};

struct slinfo {
    enum text_encoding encoding;
    bool other_style; /* other line ends, blanks or letter case than the driver writes */
    VEC(struct slinfo_line) lines;
};

struct slinfo slinfo_parse(struct pool *pool, const uint8_t *bytes, size_t size);
/* As the driver writes it. Lines that we cannot read are kept. */
struct buffer slinfo_encode(struct pool *pool, const struct slinfo *info);

#endif
