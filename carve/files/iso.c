/* ISO base media and QuickTime: MP4, MOV, M4A, 3GP, HEIC, AVIF, CR3. A file is a row of boxes with no end
 * mark. */
#include "carve/files/iso.h"

#include "lib/base/clock.h"
#include "lib/media/date.h"

/* Media that has lost its tables is worth keeping for repair tools, unless there is next to none. */
#define LEAST_BARE_MEDIA (4 * KIB)
/* A film is vouched for if its pictures make up one part in so many of its media. */
#define LEAST_SHARE_CHECKED 8

/* How many boxes that nobody knows may follow each other. */
#define MOST_STRANGERS 4

static const char top_level_types[] = "moov mdat meta moof mfra free skip wide uuid udta pdin sidx ssix styp "
                                      "prft emsg pnot PICT junk mpvd sefd ";

static const struct file_type quicktime_type = {"mov", "video/quicktime"};
static const struct file_type bare_quicktime_type = {"mov", "video/quicktime", true};
static const struct file_type other_type = {"mp4", "video/mp4", true};
static const struct {
    const char *brands;
    struct file_type type;
} branded[] = {
    {"isom iso2 iso4 iso5 iso6 mp41 mp42 avc1 dash mmp4 XAVC  ", {"mp4", "video/mp4"}},
    {"M4A ", {"m4a", "audio/x-m4a"}},
    {"M4V ", {"m4v", "video/x-m4v"}},
    {"3gp4 3gp5 3gp6 ", {"3gp", "video/3gpp"}},
    {"3g2a 3g2b ", {"3g2", "video/3gpp2"}},
    {"heic heix ", {"heic", "image/heic"}},
    {"mif1 ", {"heif", "image/heif"}},
    {"avif avis ", {"avif", "image/avif"}},
    {"crx ", {"cr3", "image/x-canon-cr3"}},
};

/* The boxes at the top of a file. A box that is absent ends at 0. */
struct outline {
    struct box moov;
    struct box meta;
    struct box first_mdat;
    struct box mdat; /* the last */
    struct box last;
    uint64_t first_moof;
    bool awaits_media; /* the last moof has no mdat yet */
};

static const struct file_type *recognise(const uint8_t *head)
{
    /* As in its cues. Not every caller has the sieve. */
    if (head[4] != 'f' && head[4] != 'm' && head[4] != 'w')
        return NULL;
    uint32_t size = load_be32(head);
    if (OPENS(head + 4, "ftyp") && size >= 12 && size < SECTOR && is_printable(head + 8, 3)) {
        for (size_t i = 0; i < COUNT_OF(branded); i++)
            if (is_listed(branded[i].brands, head + 8, head[11] == ' ' ? 3 : 4))
                return &branded[i].type;
        return OPENS(head + 8, "qt  ") ? &quicktime_type : &other_type;
    }
    bool padded =
        size == 8 && (OPENS(head + 4, "wide") || OPENS(head + 4, "free")) && OPENS(head + 12, "mdat");
    bool movie = OPENS(head + 4, "moov") && (OPENS(head + 12, "mvhd") || OPENS(head + 12, "cmov"));
    return padded || movie || OPENS(head + 4, "mdat") ? &bare_quicktime_type : NULL;
}

bool iso_is_top_level(const uint8_t *type)
{
    return is_listed(top_level_types, type, 4);
}

static bool has_tables(const struct outline *outline)
{
    return outline->moov.end || outline->meta.end;
}

static bool belongs(struct view *view, const struct outline *outline, const struct box *box)
{
    if (OPENS(box->type, "ftyp"))
        return !outline->last.end;
    if (OPENS(box->type, "moov") && outline->moov.end)
        return false;
    bool could_end = has_tables(outline) && outline->mdat.end && !outline->awaits_media;
    const uint8_t *head = could_end && box->start % SECTOR == 0 ? view_at(view, box->start, 16) : NULL;
    if (head && !OPENS(box->type, "moov") && recognise(head))
        return false;
    if (box->end == NOWHERE)
        return OPENS(box->type, "mdat");
    if (iso_is_top_level(box->type))
        return true;
    /* Makers add boxes of their own, but one in fifty words of noise is printable too. */
    struct box next = *box;
    for (int strangers = 0; strangers < MOST_STRANGERS && is_printable(next.type, 4); strangers++) {
        if (next.end == view->size)
            return true;
        if (next.end - next.start >= 64 * MIB || !box_read(view, next.end, &next))
            return false;
        if (iso_is_top_level(next.type))
            return true;
    }
    return false;
}

static struct outline read_outline(struct view *view, uint64_t start)
{
    struct outline outline = {0};
    struct box box;
    for (uint64_t at = start; box_read(view, at, &box) && belongs(view, &outline, &box); at = box.end) {
        outline.last = box;
        if (OPENS(box.type, "mdat")) {
            outline.first_mdat = outline.mdat.end ? outline.first_mdat : box;
            outline.mdat = box;
            outline.awaits_media = false;
        } else if (box.end > view->size) {
            break;
        } else if (OPENS(box.type, "moov")) {
            outline.moov = box;
        } else if (OPENS(box.type, "meta") && !outline.meta.end) {
            outline.meta = box;
            outline.meta.body += 4; /* its version and flags */
        } else if (OPENS(box.type, "moof")) {
            outline.first_moof = outline.first_moof ? outline.first_moof : at;
            outline.awaits_media = true;
        }
    }
    return outline;
}

/* Returns the capture date. */
static int64_t check_media(struct media *media, const struct outline *outline)
{
    struct view *view = media->view;
    struct box box;
    int64_t date = outline->meta.end ? iso_check_items(media, &outline->meta) : NO_TIME;
    if (!outline->moov.end)
        return date;
    iso_check_movie(media, &outline->moov);
    if (!box_find(view, &outline->moov, "trak", &box) && !box_find(view, &outline->moov, "cmov", &box))
        media->fault = MIN(media->fault, outline->moov.start);
    for (uint64_t at = outline->first_moof; at && at < outline->mdat.start && box_read(view, at, &box);
         at = box.end)
        if (OPENS(box.type, "moof") && at < media->fault)
            iso_check_fragment(media, &box);
    return date != NO_TIME ? date : date_of_movie(view, &outline->moov);
}

/* A film in fragments has no end mark, but for a list of them. */
static bool surely_ends(struct view *view, const struct outline *outline, uint64_t end)
{
    return end == view->size || OPENS(outline->last.type, "mfra") ||
           (end % SECTOR && view_skip(view, end, round_up(end, SECTOR), 0) == round_up(end, SECTOR));
}

void iso_measure_at(struct view *view, uint64_t start, bool thorough, struct measure *result)
{
    struct outline outline = read_outline(view, start);
    uint64_t first_media = outline.first_mdat.body;
    if (!has_tables(&outline)) {
        /* Without ftyp, four letters are all that speaks for a file. */
        bool has_media = first_media && HAS(view, start + 4, "ftyp");
        uint64_t end = has_media ? measure_until_foreign(view, first_media, outline.mdat.end) : 0;
        if (end >= first_media + LEAST_BARE_MEDIA)
            measure_broken(view, result, end, first_media);
        return;
    }
    struct media media = {.view = view, .base = start, .thorough = thorough, .fault = NOWHERE};
    media.limit = MAX(outline.mdat.end, outline.last.end);
    result->captured = check_media(&media, &outline);
    uint64_t end = outline.last.end == NOWHERE ? MAX(media.end, outline.last.body) : outline.last.end;
    /* A box that has been looked into is sure to its end, one that was stepped over only to its body. */
    uint64_t sure = MAX(MAX(media.sure, outline.last.body), MAX(outline.moov.end, outline.meta.end));
    if (media.fault == NOWHERE && !outline.awaits_media && (first_media || media.end || end == view->size)) {
        measure_whole(view, result, end, sure);
        /* The tiles of a picture are single units, which say nothing of their insides. */
        result->vouched = thorough && outline.moov.end &&
                          media.checked >= (media.end - MIN(media.end, first_media)) / LEAST_SHARE_CHECKED &&
                          media.checked && media.steps <= MOST_STEPS &&
                          (!outline.first_moof || surely_ends(view, &outline, end));
        return;
    }
    result->anchor = media.sure;
    result->fault = media.fault == NOWHERE ? end + SECTOR : media.fault + 4;
    uint64_t good = MIN(media.fault, outline.awaits_media ? outline.mdat.end : end);
    if (!first_media || MIN(good, view->size) <= first_media)
        return;
    result->good = good;
    /* Tables that follow the damage are kept, since nothing plays without them. */
    bool tables_last = outline.moov.start > first_media;
    measure_broken(view, result, tables_last ? end : good, MIN(good, MAX(media.sure, first_media)));
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    iso_measure_at(view, 0, thorough, result);
}

const struct carver iso_carver = {
    .family = "iso-media",
    .extensions = "mp4 m4v m4a mov 3gp 3g2 heic heif avif cr3 ",
    .cues = CUES({BYTE_IS(4, 'f')}, {BYTE_IS(4, 'm')}, {BYTE_IS(4, 'w')}),
    .searchable = true,
    .overlooks_joints = true,
    .recognise = recognise,
    .measure = measure,
};
