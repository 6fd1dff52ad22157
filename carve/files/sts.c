/* Programs of the Kestrel's STS: hunks of 16-bit words, with code and the places in it to relocate. */
#include "carve/files/carver.h"

enum {
    HUNK_PROGRAM = 880,
    HUNK_CODE = 881,
    HUNK_RELOCATIONS = 882,
    HUNK_END = 883,
};

static const struct file_type sts_type = {"sts", "application/octet-stream"};

static const struct file_type *recognise(const uint8_t *head)
{
    return load_le16(head) == HUNK_PROGRAM && load_le16(head + 2) == HUNK_CODE && load_le16(head + 4)
               ? &sts_type
               : NULL;
}

static bool lie_in_code(struct view *view, uint64_t at, uint64_t count, uint64_t code_size)
{
    for (uint64_t i = 0; i < count; i++)
        if (view_le(view, at + 2 * i, 2) >= code_size)
            return false;
    return true;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    uint64_t at = 2;
    uint64_t code_size = 0;
    uint64_t confirmed = 0;
    for (;;) {
        uint64_t hunk = view_le(view, at, 2);
        uint64_t count = view_le(view, at + 2, 2);
        if (hunk == HUNK_END) {
            measure_whole(view, result, at + 2, at + 2);
            return;
        }
        if (hunk == HUNK_CODE) {
            code_size = count;
            at += 4 + count;
        } else if (hunk == HUNK_RELOCATIONS && lie_in_code(view, at + 4, count, code_size)) {
            confirmed = at += 4 + 2 * count;
        } else {
            /* Two words are too weak a signature to keep code that no later hunk confirms. */
            measure_broken(view, result, confirmed, confirmed);
            return;
        }
    }
}

const struct carver sts_carver = {
    .family = "sts",
    FIRST_BYTES("\x70"),
    .extensions = "",
    .recognise = recognise,
    .measure = measure,
};
