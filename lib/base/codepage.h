/* The code page in which FAT short names and labels are read. */
#ifndef LIB_BASE_CODEPAGE_H
#define LIB_BASE_CODEPAGE_H

#include <iconv.h>

#include "lib/base/status.h"

struct codepage {
    iconv_t converter;
    bool open;
};

/* `name` is a number such as 437 or 932, or any name that iconv knows. */
enum salvor_status codepage_open(struct codepage *page, const char *name);
void codepage_close(struct codepage *page);

/* Writes UTF-8 to `out`, which has room for 4 * size bytes. A byte with no meaning is kept as it is. */
size_t codepage_decode(const struct codepage *page, const uint8_t *bytes, size_t size, char *out);

#endif
