#include "lib/formats/format.h"

#include "lib/base/bytes.h"

static const char stated_length[] = "stated-length";

const struct vocabulary found_by_names = VOCABULARY("deduction", "backup", "boot-sector");

const struct format *const formats[] = {
    &fat_format, &fatsl_format, &exfat_format, &sl5_format, &cosmos_format, &vstafs_format,
};
const size_t format_count = COUNT_OF(formats);

const struct format *format_by_name(const char *name)
{
    for (size_t i = 0; i < format_count; i++)
        if (strcmp(formats[i]->name, name) == 0)
            return formats[i];
    return NULL;
}

bool format_gives_name(const char *name)
{
    for (size_t i = 0; i < format_count; i++)
        if (formats[i]->copy && formats[i]->copy->is_member(name))
            return true;
    return false;
}

uint64_t format_stated_length(const struct volume *volume)
{
    const struct fact *fact = fact_find(&volume->facts, stated_length);
    return fact && !fact->text ? MAX(fact->number, volume->length) : volume->length;
}

void format_set_stated_length(struct volume *volume, uint64_t length)
{
    fact_set(&volume->pool, &volume->facts, stated_length, length);
}
