#include "report/documents/emitter.h"

void emit_text(struct emitter *emitter, const char *key, const char *text)
{
    if (text)
        emitter->value(emitter, key, text, true);
}

void emit_place(struct emitter *emitter, const char *key, uint64_t offset)
{
    if (offset != NOWHERE)
        emit_number(emitter, key, offset);
}

void emit_time(struct emitter *emitter, const char *key, int64_t time)
{
    char text[TIME_TEXT_SIZE];
    if (*time_format(time, text))
        emit_text(emitter, key, text);
}

void emit_number(struct emitter *emitter, const char *key, uint64_t number)
{
    char digits[sizeof "18446744073709551615"] = "";
    char *first = digits + sizeof digits - 1;
    do
        *--first = (char)('0' + number % 10);
    while (number /= 10);
    emitter->value(emitter, key, first, false);
}

void emit_truth(struct emitter *emitter, const char *key, bool truth)
{
    emitter->value(emitter, key, truth ? "true" : "false", false);
}
