/* The XML that lies beside photos, GPX tracks and XMP sidecars: tags that nest, up to the end of the root. */
#include "carve/files/plain_text.h"
#include "lib/base/clock.h"

enum {
    MOST_DEPTH = 256,
    DATE_SIZE = 19,
    /* A packet keeps room to grow before its last line. */
    MOST_PADDING = 64 * 1024,
};

enum step {
    STEP_ON,
    STEP_FAILED,
    STEP_TOO_DEEP,
};

struct walk {
    struct view *view;
    uint64_t at;
    size_t depth;
    bool has_root;
    uint32_t open[MOST_DEPTH]; /* hashes of the names */
};

static const struct file_type gpx_type = {"gpx", "text/xml", true};
static const struct file_type xmp_type = {"xmp", "text/xml", true};

static bool is_space(int byte)
{
    return byte == ' ' || byte == '\t' || byte == '\n' || byte == '\r';
}

static bool ends_name(int byte)
{
    return is_space(byte) || byte == '>' || byte == '/' || byte == END_OF_TEXT;
}

static uint64_t pass_spaces(struct view *view, uint64_t at, uint64_t end)
{
    while (at < end && is_space((int)view_le(view, at, 1)))
        at++;
    return at;
}

static bool has_tag(struct view *view, uint64_t at, const char *opening)
{
    size_t size = strlen(opening);
    return view_matches(view, at, opening, size) && ends_name((int)view_le(view, at + size, 1));
}

/* The root must open within the first sector, after any instructions and comments. */
static const struct file_type *recognise(const uint8_t *head)
{
    uint64_t at = OPENS(head, BYTE_ORDER_MARK) ? sizeof BYTE_ORDER_MARK - 1 : 0;
    if (!OPENS(head + at, "<?x") && !OPENS(head + at, "<x:x") && !OPENS(head + at, "<gpx"))
        return NULL;
    struct view view = view_of_memory(head, SECTOR);
    bool is_packet = false;
    while (HAS(&view, at, "<?") || HAS(&view, at, "<!--")) {
        is_packet |= HAS(&view, at, "<?xpacket");
        at = HAS(&view, at, "<?") ? FIND(&view, at, SECTOR, "?>") : FIND(&view, at, SECTOR, "->");
        if (at == NOWHERE)
            return NULL;
        at = pass_spaces(&view, at + 2, SECTOR);
    }
    if (has_tag(&view, at, "<gpx"))
        return &gpx_type;
    return has_tag(&view, at, "<x:xmpmeta") || has_tag(&view, at, "<x:xapmeta") ||
                   (is_packet && has_tag(&view, at, "<rdf:RDF"))
               ? &xmp_type
               : NULL;
}

/* From just after the "<" of an opening or a closing tag. */
static enum step pass_tag(struct walk *walk)
{
    bool closes = HAS(walk->view, walk->at, "/");
    walk->at += closes;
    uint32_t name = 0;
    int byte = 0;
    while (!ends_name(byte = plain_text_next(walk->view, &walk->at)))
        name = name * 131 + (uint32_t)byte;
    int previous = 0;
    for (; byte != '>'; byte = plain_text_next(walk->view, &walk->at)) {
        bool quotes = byte == '"' || byte == '\'';
        if (byte == END_OF_TEXT ||
            (quotes && !plain_text_pass(walk->view, &walk->at, byte == '"' ? "\"" : "'")))
            return STEP_FAILED;
        previous = byte;
    }
    walk->has_root = true;
    if (closes)
        return walk->depth && walk->open[--walk->depth] == name ? STEP_ON : STEP_FAILED;
    if (walk->depth == MOST_DEPTH)
        return STEP_TOO_DEEP;
    if (previous != '/')
        walk->open[walk->depth++] = name;
    return STEP_ON;
}

static enum step pass_markup(struct walk *walk)
{
    struct view *view = walk->view;
    if (!plain_text_pass(view, &walk->at, "<"))
        return STEP_FAILED;
    const char *closing = HAS(view, walk->at, "!--")        ? "-->"
                          : HAS(view, walk->at, "![CDATA[") ? "]]>"
                          : HAS(view, walk->at, "?")        ? "?>"
                                                            : NULL;
    if (!closing)
        return pass_tag(walk);
    return plain_text_pass(view, &walk->at, closing) ? STEP_ON : STEP_FAILED;
}

/* Comments, and the last line of a packet, may follow the root. */
static uint64_t pass_epilogue(struct view *view, uint64_t end)
{
    for (;;) {
        uint64_t at = pass_spaces(view, end, end + MOST_PADDING);
        bool is_comment = HAS(view, at, "<!--");
        if ((!is_comment && !HAS(view, at, "<?xpacket end")) ||
            !plain_text_pass(view, &at, is_comment ? "-->" : "?>"))
            return plain_text_pass_line_ends(view, end);
        end = at;
    }
}

/* A track's first time, or when a sidecar's photo was taken, be that an element or an attribute. */
static int64_t find_date(struct view *view, const struct file_type *type, uint64_t end)
{
    const char *name = type == &gpx_type ? "<time" : "exif:DateTimeOriginal";
    uint64_t at = view_find(view, 0, end, name, strlen(name));
    if (at == NOWHERE)
        return NO_TIME;
    at += strlen(name);
    return view_date(view, at + (HAS(view, at, "=") ? 2 : 1), DATE_SIZE);
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    struct walk walk = {view};
    enum step step = STEP_ON;
    while (step == STEP_ON && (walk.depth || !walk.has_root))
        step = pass_markup(&walk);
    result->captured = find_date(view, result->type, walk.at);
    if (step == STEP_ON) {
        uint64_t end = pass_epilogue(view, walk.at);
        if (!plain_text_goes_on(view, end))
            measure_whole(view, result, end, end);
        return;
    }
    /* Where tags do not match but the text goes on, a careless writer is as likely as damage. */
    uint64_t next = walk.at;
    result->undecided = step == STEP_TOO_DEEP || plain_text_next(view, &next) != END_OF_TEXT;
    plain_text_broken(view, result, walk.at);
}

const struct carver xml_carver = {
    .family = "xml",
    FIRST_BYTES("<\xEF"),
    .extensions = "",
    .is_quoted = true,
    .recognise = recognise,
    .measure = measure,
};
