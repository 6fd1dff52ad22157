#include "lib/base/vocabulary.h"

#include <strings.h>

int vocabulary_find(const struct vocabulary *vocabulary, const char *name)
{
    for (int i = 0; name && i < vocabulary->count; i++)
        if (vocabulary->names[i] && strcasecmp(vocabulary->names[i], name) == 0)
            return i;
    return -1;
}
