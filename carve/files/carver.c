/* The table of carvers, and the look-up that picks one for a sector. */
#include "carve/files/carver.h"

const struct carver *const carvers[] = {NULL};
const size_t carver_count = 0;

const struct carver *carver_recognise(const uint8_t *head, const struct file_type **type)
{
    (void)head;
    *type = NULL;
    return NULL;
}

const struct carver *carver_measure(struct view *view, bool thorough, struct measure *result)
{
    (void)view;
    (void)thorough;
    *result = (struct measure){.captured = NO_TIME};
    return NULL;
}

bool carver_expects_signature(const char *extension)
{
    (void)extension;
    return false;
}
