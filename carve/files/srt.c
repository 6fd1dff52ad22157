/* SubRip, in which drones log a flight beside its film: numbered cues with their times. There is no end mark.
 */
#include <ctype.h>

#include "carve/files/plain_text.h"

enum {
    MOST_DIGITS = 9,
    /* A cue's text may have empty lines in it, if another cue follows within so many bytes. */
    MOST_STRAY_TEXT = 2048,
    MOST_LINE = 16384,
};

static const struct file_type srt_type = {"srt", "application/x-subrip"};

/* The number of the cue that opens at `at`, or NOWHERE. */
static uint64_t cue_number(struct view *view, uint64_t at)
{
    static const uint8_t times[] = "00:00:00,000 --> 00:00:00";
    uint64_t number = 0;
    size_t digits = 0;
    for (int byte; digits < MOST_DIGITS && isdigit(byte = (int)view_le(view, at + digits, 1)); digits++)
        number = number * 10 + (uint64_t)(byte - '0');
    at += digits + HAS(view, at + digits, "\r");
    const uint8_t *line = digits && HAS(view, at, "\n") ? view_at(view, at + 1, sizeof times - 1) : NULL;
    for (size_t i = 0; line && times[i]; i++)
        if (times[i] == '0' ? !isdigit(line[i]) : line[i] != times[i] && !(times[i] == ',' && line[i] == '.'))
            return NOWHERE;
    return line ? number : NOWHERE;
}

static uint64_t first_cue(struct view *view)
{
    return HAS(view, 0, BYTE_ORDER_MARK) ? sizeof BYTE_ORDER_MARK - 1 : 0;
}

static const struct file_type *recognise(const uint8_t *head)
{
    if (head[1] != '\n' && head[1] != '\r' && !OPENS(head, BYTE_ORDER_MARK))
        return NULL;
    struct view view = view_of_memory(head, SECTOR);
    return cue_number(&view, first_cue(&view)) <= 1 ? &srt_type : NULL;
}

/* Where the line at `at` ends, or 0 if other data cuts it off. The last line of a file may lack its line end.
 */
static uint64_t line_end(struct view *view, uint64_t at)
{
    for (uint64_t start = at; at - start < MOST_LINE; at++) {
        uint64_t byte = view_le(view, at, 1);
        if (byte == '\n')
            return at + 1;
        if (byte < ' ' && byte != '\t' && byte != '\r')
            return at > start && view_le(view, at, 2) == 0 ? at : 0;
    }
    return 0;
}

static bool opens_other_file(struct view *view, uint64_t at, uint64_t last_number)
{
    uint8_t head[SECTOR];
    const struct file_type *type = NULL;
    if (at % SECTOR || (last_number == 0 && cue_number(view, at) == 1))
        return false;
    view_copy(view, at, head, sizeof head);
    const struct carver *carver = carver_recognise(head, &type);
    return carver && !carver->repeats;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    uint64_t at = first_cue(view);
    uint64_t end = 0;
    uint64_t cues = 0;
    uint64_t last_number = 0;
    bool in_cue = false;
    for (uint64_t next; at - end < MOST_STRAY_TEXT && (next = line_end(view, at)); at = next) {
        if (at && opens_other_file(view, at, last_number))
            break;
        uint64_t number = cue_number(view, at);
        if (number != NOWHERE) {
            /* A sector in the middle of a file may open with the last digit of a number. */
            if (++cues == 2 && number != last_number + 1)
                return;
            last_number = number;
            in_cue = true;
        }
        bool is_empty = HAS(view, at, "\n") || HAS(view, at, "\r\n");
        end = in_cue || (is_empty && at == end) ? next : end;
        in_cue &= !is_empty;
    }
    if (!plain_text_goes_on(view, end) || cues > 1)
        measure_whole(view, result, end, end);
}

const struct carver srt_carver = {
    .family = "srt",
    FIRST_BYTES("01\xEF"),
    .extensions = "",
    .is_quoted = true,
    .recognise = recognise,
    .measure = measure,
};
