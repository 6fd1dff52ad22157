/* RTF: one group in braces, with further groups and counted binary data inside. */
#include <ctype.h>

#include "carve/files/plain_text.h"
#include "lib/base/clock.h"

enum {
    MOST_WORD = 32,
    DATE_PARTS = 6,
};

struct walk {
    struct view *view;
    uint64_t at;
    int64_t depth;
    int64_t date_depth; /* that of the group with the date of creation, while inside it */
    int date[DATE_PARTS];
};

static const struct file_type rtf_type = {"rtf", "text/rtf"};

static const struct file_type *recognise(const uint8_t *head)
{
    if (!OPENS(head, "{\\rtf"))
        return NULL;
    const uint8_t *next = head + strlen("{\\rtf");
    next += *next == '1';
    return *next && strchr("\\{ \r\n", *next) && next[1] <= '~' && next[2] <= '~' ? &rtf_type : NULL;
}

static int peek(const struct walk *walk)
{
    return (int)view_le(walk->view, walk->at, 1);
}

/* After a backslash: one other character, or letters and a number. */
static void pass_control(struct walk *walk)
{
    static const char *const date_words[DATE_PARTS] = {"yr", "mo", "dy", "hr", "min", "sec"};
    char word[MOST_WORD + 1] = {0};
    for (size_t i = 0; i < MOST_WORD && peek(walk) >= 'a' && peek(walk) <= 'z'; i++, walk->at++)
        word[i] = (char)peek(walk);
    if (!*word) {
        plain_text_next(walk->view, &walk->at);
        return;
    }
    uint64_t number = 0;
    for (; isdigit(peek(walk)); walk->at++)
        number = MIN(number * 10 + (uint64_t)(peek(walk) - '0'), INT32_MAX);
    if (strcmp(word, "bin") == 0)
        walk->at = MIN(walk->at + (peek(walk) == ' ') + number, walk->view->size);
    if (strcmp(word, "creatim") == 0)
        walk->date_depth = walk->depth;
    for (size_t i = 0; walk->date_depth && i < DATE_PARTS; i++)
        if (strcmp(word, date_words[i]) == 0)
            walk->date[i] = (int)MIN(number, INT16_MAX);
}

/* The edit control of Windows, and so WordPad, saves the zero that ends its string. */
static uint64_t pass_ending(struct view *view, uint64_t brace_end)
{
    uint64_t end = plain_text_pass_line_ends(view, brace_end);
    bool has_zero =
        HAS(view, brace_end, "\r\n\0") && (FIND(view, 0, MIN(end, 8 * KIB), "generator Riched") != NOWHERE ||
                                           FIND(view, 0, MIN(end, 8 * KIB), "generator Msftedit") != NOWHERE);
    return end + has_zero;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    struct walk walk = {view};
    uint64_t last_brace = 0;
    bool has_closed = false;
    for (int byte; (byte = plain_text_next(view, &walk.at)) != END_OF_TEXT;) {
        if (byte == '\\')
            pass_control(&walk);
        walk.depth += (byte == '{') - (byte == '}');
        if (byte != '}')
            continue;
        last_brace = walk.at;
        walk.date_depth = walk.depth < walk.date_depth ? 0 : walk.date_depth;
        has_closed |= walk.depth <= 0;
        if (walk.depth <= 0 && !plain_text_goes_on(view, plain_text_pass_line_ends(view, walk.at)))
            break;
    }
    const int *date = walk.date;
    result->captured = plausible_date(time_from_parts(date[0], date[1], date[2], date[3], date[4], date[5]));
    uint64_t end = pass_ending(view, last_brace);
    /* Programs that export RTF miscount their braces, and readers forgive it if the text ends in one. */
    bool ends_in_brace = last_brace && end >= walk.at;
    if (ends_in_brace && (has_closed || end % SECTOR))
        measure_whole(view, result, end, end);
    else if (!has_closed)
        plain_text_broken(view, result, walk.at);
}

const struct carver rtf_carver = {
    .family = "rtf",
    FIRST_BYTES("{"),
    .extensions = "",
    .is_quoted = true,
    .recognise = recognise,
    .measure = measure,
};
