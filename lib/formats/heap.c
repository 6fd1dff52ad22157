#include "lib/formats/heap.h"

#include "lib/base/text.h"

bool heap_name_is_valid(const char *name, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (!is_name_character((uint8_t)name[i]))
            return false;
    bool only_dots = size <= 2 && memcmp(name, "..", size) == 0;
    return !only_dots && (size <= LONGEST_NAME || utf8_to_utf16(name, size, NULL, 0) <= LONGEST_NAME);
}
