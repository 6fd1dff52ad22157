#include "lib/base/codepage.h"

#include <ctype.h>
#include <string.h>

enum salvor_status codepage_open(struct codepage *page, const char *name)
{
    char full[64];
    (void)snprintf(full, sizeof full, "%s%s", isdigit((unsigned char)name[0]) ? "CP" : "", name);
    page->converter = iconv_open("UTF-8", full);
    page->open = *name && (intptr_t)page->converter != -1;
    if (!page->open)
        return fail(SALVOR_ERROR_USAGE, "unknown code page '%s'; try 437, 850 or 932, or see iconv --list",
                    name);
    return SALVOR_OK;
}

void codepage_close(struct codepage *page)
{
    if (page->open)
        iconv_close(page->converter);
    page->open = false;
}

size_t codepage_decode(const struct codepage *page, const uint8_t *bytes, size_t size, char *out)
{
    size_t ascii = 0;
    while (ascii < size && bytes[ascii] < 0x80)
        ascii++;
    memcpy(out, bytes, ascii);

    char *from = (char *)bytes + ascii;
    char *to = out + ascii;
    size_t left = size - ascii;
    size_t room = 4 * left;
    while (left && room && iconv(page->converter, &from, &left, &to, &room) == (size_t)-1 && room) {
        *to++ = *from++;
        left--;
        room--;
    }
    if (ascii < size)
        iconv(page->converter, NULL, NULL, &to, &room);
    return (size_t)(to - out);
}
