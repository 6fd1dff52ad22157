/* MXF, the film format of professional cameras: keys, lengths and values, from a header partition to a
 * footer. */
#include "carve/files/carver.h"
#include "lib/base/clock.h"

#define ANY_KEY "\x06\x0E\x2B\x34"
/* The byte after it gives the kind of pack. */
#define PACK_KEY ANY_KEY "\x02\x05\x01\x01\x0D\x01\x02\x01\x01"
#define PREFACE_KEY ANY_KEY "\x02\x53\x01\x01\x0D\x01\x01\x01\x01\x01\x2F\0"

enum {
    KEY_SIZE = 16,
    AT_PACK_KIND = sizeof PACK_KEY - 1,
    HEADER_PACK = 0x02,
    FOOTER_PACK = 0x04,
    LAST_PACK = 0x11, /* the list of partitions, which is optional */
    AT_FOOTER_OFFSET = 24,
    LONG_FORM = 0x80,
    TAG_MODIFIED = 0x3B02,
    MOST_PREFACE = 4096,
};

struct triplet {
    uint8_t pack; /* 0 if it is none */
    struct range value;
};

static const struct file_type mxf_type = {"mxf", "application/mxf"};

static const struct file_type *recognise(const uint8_t *head)
{
    return OPENS(head, PACK_KEY) && head[AT_PACK_KIND] == HEADER_PACK ? &mxf_type : NULL;
}

/* The value may end past the view. */
static bool read_triplet(struct view *view, uint64_t at, struct triplet *triplet)
{
    uint8_t raw[KEY_SIZE + 1];
    if (!view_copy(view, at, raw, sizeof raw) || !OPENS(raw, ANY_KEY) || raw[KEY_SIZE] > LONG_FORM + 8)
        return false;
    size_t digits = raw[KEY_SIZE] > LONG_FORM ? raw[KEY_SIZE] - LONG_FORM : 0;
    uint64_t size = digits ? view_be(view, at + sizeof raw, digits) : raw[KEY_SIZE];
    triplet->pack = OPENS(raw, PACK_KEY) ? raw[AT_PACK_KIND] : 0;
    triplet->value.start = at + sizeof raw + digits;
    triplet->value.end = triplet->value.start + MIN(size, INT64_MAX);
    return raw[KEY_SIZE] != LONG_FORM;
}

static int64_t preface_date(struct view *view, struct range set)
{
    for (uint64_t at = set.start; at < MIN(set.end, set.start + MOST_PREFACE);
         at += 4 + view_be(view, at + 2, 2)) {
        const uint8_t *raw = view_be(view, at, 2) == TAG_MODIFIED ? view_at(view, at + 4, 7) : NULL;
        if (raw)
            return plausible_date(time_from_parts(load_be16(raw), raw[2], raw[3], raw[4], raw[5], raw[6]));
    }
    return NO_TIME;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    uint64_t at = 0;
    uint64_t sure = 0;
    uint64_t footer = 0; /* where the header expects it, if it knows */
    bool has_footer = false;
    struct triplet triplet = {0};
    while (triplet.pack != LAST_PACK && read_triplet(view, at, &triplet) &&
           (!at || triplet.pack != HEADER_PACK)) {
        if (!at)
            footer = view_be(view, triplet.value.start + AT_FOOTER_OFFSET, 8);
        if (result->captured == NO_TIME && HAS(view, at, PREFACE_KEY))
            result->captured = preface_date(view, triplet.value);
        has_footer |= triplet.pack == FOOTER_PACK;
        sure = at ? triplet.value.start : 0;
        at = triplet.value.end;
    }
    if (!sure)
        return;
    if (at > view->size) {
        measure_broken(view, result, measure_until_foreign(view, sure, at), sure);
        return;
    }
    /* A file that was written in one pass need have no footer. Without one, it may as well have broken off.
     */
    result->undecided = !has_footer && !footer && at == view->size;
    (has_footer ? measure_whole : measure_broken)(view, result, at, sure);
}

const struct carver mxf_carver = {
    .family = "mxf",
    FIRST_BYTES("\x06"),
    /* Up to 64 KiB of anything may come before the header. */
    .extensions = "",
    .is_host = true,
    .recognise = recognise,
    .measure = measure,
};
