/* ZIP and the documents packed in it: members with a CRC each, the central directory, and the end record. */
#include "carve/files/carver.h"
#include "carve/files/inflate.h"
#include "carve/files/trail.h"
#include "lib/base/clock.h"

enum {
    LOCAL_FLAGS = 6,
    LOCAL_METHOD = 8,
    LOCAL_TIME = 10,
    LOCAL_CRC = 14,
    LOCAL_PACKED_SIZE = 18,
    LOCAL_NAME_SIZE = 26,
    LOCAL_EXTRA_SIZE = 28,
    LOCAL_NAME = 30,
    CENTRAL_NAME_SIZE = 28,
    CENTRAL_NAME = 46,
    LOCATOR_SIZE = 20,
    END_DIRECTORY_SIZE = 12,
    END_COMMENT_SIZE = 20,
    END_COMMENT = 22,
    ENCRYPTED = 1,
    HAS_DESCRIPTOR = 8,
    STORED = 0,
    DEFLATED = 8,
    ZIP64_EXTRA = 1,
};

struct zip_member {
    uint64_t flags;
    uint64_t method;
    uint64_t data;
    uint64_t packed_size;
    uint32_t crc;
    bool zip64;
};

struct walker {
    struct pool *pool;
    struct view *view;
    struct measure *result;
    struct inflater inflater;
    uint64_t at;
    uint64_t reached;  /* within a member that broke */
    size_t clue;       /* the first of `by_member` that has been seen */
    bool stepped_over; /* some member has no CRC that we can check */
};

struct progress {
    uint64_t at;
    uint64_t proved;
    size_t clue;
    bool stepped_over;
    const struct file_type *type;
    int64_t captured;
};

#define OPEN_DOCUMENT "application/vnd.oasis.opendocument."
#define OFFICE "application/vnd.openxmlformats-officedocument."

static const struct file_type zip_type = {"zip", "application/zip", true};
/* These state their media type in a first member, stored under the name "mimetype". */
static const struct file_type self_declared[] = {
    {"odt", OPEN_DOCUMENT "text"},         {"ods", OPEN_DOCUMENT "spreadsheet"},
    {"odp", OPEN_DOCUMENT "presentation"}, {"odg", OPEN_DOCUMENT "graphics"},
    {"epub", "application/epub+zip"},
};
/* These are known by a member that they must have. An Android package is a JAR too, so order counts. */
static const struct {
    const char *name;
    struct file_type type;
} by_member[] = {
    {"word/document.xml", {"docx", OFFICE "wordprocessingml.document"}},
    {"xl/workbook.xml", {"xlsx", OFFICE "spreadsheetml.sheet"}},
    {"ppt/presentation.xml", {"pptx", OFFICE "presentationml.presentation"}},
    {"AndroidManifest.xml", {"apk", "application/vnd.android.package-archive", true}},
    {"META-INF/MANIFEST.MF", {"jar", "application/java-archive", true}},
    {"doc.kml", {"kmz", "application/vnd.google-earth.kmz", true}},
};

static const struct file_type *recognise(const uint8_t *head)
{
    if (!OPENS(head, "PK\3\4") || head[4] > 100 || load_le16(head + LOCAL_NAME_SIZE) == 0)
        return NULL;
    if (!OPENS(head + LOCAL_NAME_SIZE, "\10\0\0\0mimetype"))
        return &zip_type;
    const uint8_t *text = head + LOCAL_NAME + 8;
    for (size_t i = 0; i < COUNT_OF(self_declared); i++) {
        size_t size = strlen(self_declared[i].media_type);
        if (memcmp(text, self_declared[i].media_type, size) == 0 && text[size] == 'P')
            return &self_declared[i];
    }
    return &zip_type;
}

static void note_name(struct walker *walker, uint64_t name, size_t size)
{
    for (size_t i = 0; i < walker->clue; i++) {
        if (size == strlen(by_member[i].name) && view_matches(walker->view, name, by_member[i].name, size)) {
            walker->result->type = &by_member[i].type;
            walker->clue = i;
        }
    }
}

static bool read_member(struct walker *walker, struct zip_member *member)
{
    struct view *view = walker->view;
    uint8_t raw[LOCAL_NAME];
    if (!view_copy(view, walker->at, raw, sizeof raw))
        return false;
    uint64_t extra = walker->at + LOCAL_NAME + load_le16(raw + LOCAL_NAME_SIZE);
    *member = (struct zip_member){
        .flags = load_le16(raw + LOCAL_FLAGS),
        .method = load_le16(raw + LOCAL_METHOD),
        .data = extra + load_le16(raw + LOCAL_EXTRA_SIZE),
        .packed_size = load_le32(raw + LOCAL_PACKED_SIZE),
        .crc = load_le32(raw + LOCAL_CRC),
    };
    note_name(walker, walker->at + LOCAL_NAME, load_le16(raw + LOCAL_NAME_SIZE));
    /* The archive is no older than its newest member. 1980 is what writers put for no date. */
    if (load_le32(raw + LOCAL_TIME) >> 25)
        walker->result->captured = MAX(walker->result->captured, time_from_dos(load_le32(raw + LOCAL_TIME)));
    for (; extra + 4 <= member->data; extra += 4 + view_le(view, extra + 2, 2)) {
        if (view_le(view, extra, 2) != ZIP64_EXTRA)
            continue;
        member->zip64 = true;
        if (member->packed_size == UINT32_MAX)
            member->packed_size = view_le(view, extra + (view_le(view, extra + 2, 2) < 16 ? 4 : 12), 8);
    }
    return member->data <= view->size;
}

/* For data that does not show its own end: the first descriptor that states its distance from the start. */
static uint64_t find_descriptor(struct view *view, uint64_t data)
{
    uint64_t at = data;
    while ((at = FIND(view, at, view->size, "PK\7\10")) != NOWHERE &&
           view_le(view, at + 8, 4) != (uint32_t)(at - data))
        at++;
    return at;
}

/* Takes the CRC from the descriptor at `at` and returns its end. Its signature and width are optional. */
static uint64_t read_descriptor(struct view *view, uint64_t at, struct zip_member *member)
{
    at += HAS(view, at, "PK\7\10") ? 4 : 0;
    member->crc = (uint32_t)view_le(view, at, 4);
    bool wide = HAS(view, at + 20, "PK") && !HAS(view, at + 12, "PK");
    return at + (wide || (member->zip64 && !HAS(view, at + 12, "PK")) ? 20 : 12);
}

static bool cross_member(struct walker *walker)
{
    struct view *view = walker->view;
    struct zip_member member;
    walker->result->fault = NOWHERE;
    if (!read_member(walker, &member))
        return false;
    walker->result->anchor = walker->at + LOCAL_NAME;
    bool described = member.flags & HAS_DESCRIPTOR;
    bool readable = !(member.flags & ENCRYPTED);
    uint64_t end = described ? NOWHERE : member.data + MIN(member.packed_size, view->size);
    bool inflated = false;
    if (readable && member.method == DEFLATED && end > member.data) {
        inflater_start(walker->pool, &walker->inflater, WRAPPER_NONE);
        enum inflate_verdict verdict = inflater_feed(&walker->inflater, view, member.data, end);
        inflated = verdict == INFLATE_ENDED;
        walker->reached = walker->inflater.position;
        walker->result->anchor = MAX(walker->result->anchor, walker->inflater.anchor);
        walker->result->fault = walker->reached;
        if (!inflated && verdict != INFLATE_BOMB)
            return false;
    }
    if (described)
        end = inflated ? walker->inflater.position : find_descriptor(view, member.data);
    if (end > view->size) {
        walker->reached = measure_until_foreign(
            view, member.data + 1,
            member.packed_size ? member.data + MIN(member.packed_size, view->size) : end);
        return false;
    }
    uint64_t next = described ? read_descriptor(view, end, &member) : end;
    bool stored = readable && member.method == STORED;
    walker->result->fault = next;
    if (HAS(view, next, "PK\3\4") || HAS(view, next, "PK\1\2"))
        walker->result->anchor = next;
    if (next > view->size || (inflated && walker->inflater.crc != member.crc) ||
        (stored && view_crc32(view, member.data, end - member.data) != member.crc))
        return false;
    inflater_forget(&walker->inflater, view);
    walker->stepped_over |= !inflated && !stored && end > member.data;
    walker->result->proved = walker->stepped_over ? walker->result->proved : end;
    walker->at = next;
    return true;
}

/* Android puts its signatures before the directory, in a block that states its size at both ends. */
static uint64_t past_signing_block(struct view *view, uint64_t at)
{
    uint64_t start = round_down(view_skip(view, at, at + 4 * KIB, 0), 4 * KIB);
    for (start = MAX(start, at);; start = at) {
        uint64_t size = view_le(view, start, 8);
        if (size >= 24 && size < view->size && HAS(view, start + size - 8, "APK Sig Block 42"))
            return start + 8 + size;
        if (start == at)
            return at;
    }
}

static bool cross_directory(struct walker *walker)
{
    struct view *view = walker->view;
    uint64_t start = past_signing_block(view, walker->at);
    uint64_t at = start;
    for (const uint8_t *raw; (raw = view_at(view, at, CENTRAL_NAME)) && OPENS(raw, "PK\1\2");) {
        /* The sizes of the name, the extra field and the comment. */
        const uint8_t *sizes = raw + CENTRAL_NAME_SIZE;
        at += (uint64_t)CENTRAL_NAME + load_le16(sizes) + load_le16(sizes + 2) + load_le16(sizes + 4);
    }
    uint64_t size = at - start;
    walker->result->fault = at + CENTRAL_NAME;
    if (HAS(view, at, "PK\6\6"))
        at += 12 + view_le(view, at + 4, 4);
    if (HAS(view, at, "PK\6\7"))
        at += LOCATOR_SIZE;
    uint64_t stated = view_le(view, at + END_DIRECTORY_SIZE, 4);
    if (!size || !HAS(view, at, "PK\5\6") || (stated != size && stated != UINT32_MAX))
        return false;
    walker->at = at + END_COMMENT + view_le(view, at + END_COMMENT_SIZE, 2);
    return true;
}

/* A member rewritten in place leaves some of the old one behind. Damage would take a whole sector. */
static uint64_t past_leftovers(struct view *view, uint64_t at)
{
    uint64_t limit = round_up(at, SECTOR) + SECTOR;
    if (HAS(view, at, "PK"))
        return at;
    uint64_t member = FIND(view, at, limit, "PK\3\4");
    uint64_t next = member != NOWHERE ? member : FIND(view, at, limit, "PK\1\2");
    /* On a sector boundary, a member is more likely the start of the next file. */
    return next != NOWHERE && next % SECTOR != 0 ? next : at;
}

static bool cross_archive(struct walker *walker)
{
    while (HAS(walker->view, walker->at, "PK\3\4")) {
        const struct measure *result = walker->result;
        struct progress progress = {walker->at,           result->proved, walker->clue,
                                    walker->stepped_over, result->type,   result->captured};
        trail_save(walker->view, &zip_type, walker->at + 4, &progress, sizeof progress);
        if (!cross_member(walker))
            return false;
        walker->at = past_leftovers(walker->view, walker->at);
    }
    return cross_directory(walker);
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    SCRATCH(pool);
    struct progress progress = {
        0, 0, result->type == &zip_type ? COUNT_OF(by_member) : 0, false, result->type, NO_TIME};
    trail_resume(view, &zip_type, &progress, sizeof progress);
    struct walker walker = {
        &pool, view, result, .at = progress.at, .clue = progress.clue, .stepped_over = progress.stepped_over};
    result->type = progress.type;
    result->captured = progress.captured;
    result->proved = progress.proved;
    /* Some tools update an archive by writing members and a new directory after its end record. */
    while (cross_archive(&walker)) {
        measure_whole(view, result, walker.at, walker.at);
        result->vouched = !walker.stepped_over;
        if (walker.at % SECTOR == 0 || !HAS(view, walker.at, "PK\3\4"))
            break;
    }
    if (result->length)
        return;
    uint64_t good = view_trim_blank(view, walker.at, MAX(walker.at, walker.reached));
    if (good > SECTOR)
        measure_broken(view, result, good, MAX(walker.at, LOCAL_NAME));
    result->good = walker.at;
}

/* Office wraps a document that has a password in a compound file. The other marks open a split archive. */
static bool excuses(struct view *view)
{
    return HAS(view, 0, "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1") || HAS(view, 0, "PK\7\10PK\3\4") ||
           HAS(view, 0, "PK00PK\3\4");
}

const struct carver zip_carver = {
    .family = "zip",
    FIRST_BYTES("P"),
    .extensions = "zip docx xlsx pptx odt ods odp odg epub jar apk kmz ",
    .searchable = true,
    .recognise = recognise,
    .excuses = excuses,
    .measure = measure,
};
