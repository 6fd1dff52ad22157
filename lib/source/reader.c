#include "lib/source/reader.h"

#include "lib/base/bytes.h"

bool reader_read(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    while (!reader->ops->read)
        reader = reader->below;
    return !size || reader->ops->read(reader, offset, bytes, size);
}

/* Cuts a range at the reader's end, and says whether anything is left. */
static bool clip(const struct reader *reader, struct range *range)
{
    range->end = MIN(range->end, reader->size);
    return range->start < range->end;
}

bool reader_next_data(struct reader *reader, struct range within, struct range *data)
{
    if (!clip(reader, &within))
        return false;
    while (reader && !reader->ops->next_data)
        reader = reader->below;
    *data = within;
    return !reader || reader->ops->next_data(reader, within, data);
}

bool reader_next_unread(struct reader *reader, struct range within, struct range *part)
{
    if (!clip(reader, &within))
        return false;
    while (reader && !reader->ops->next_unread)
        reader = reader->below;
    return reader && reader->ops->next_unread(reader, within, part);
}

uint64_t reader_send(struct reader *reader, struct range range, int file)
{
    if (!clip(reader, &range))
        return range.start;
    while (reader && !reader->ops->send)
        reader = reader->below;
    return reader ? reader->ops->send(reader, range, file) : range.start;
}

void reader_close(struct reader *reader)
{
    for (; reader; reader = reader->below)
        if (reader->ops->close)
            reader->ops->close(reader);
}
