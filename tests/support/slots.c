#include "tests/support/slots.h"

#include <strings.h>

static const struct file *in_root(const struct rescue *rescue, const char *name)
{
    EACH_OF (file, &rescue->found->volumes.at[1]->files)
        if (file->parent && file->parent->kind == KIND_ROOT && file->origin == SALVOR_LIVE &&
            strcasecmp(file->name, name) == 0)
            return file;
    cr_assert_fail("there is no /%s%s", name, describe(rescue));
    return NULL;
}

void expect_slotted(const struct rescue *rebuilt)
{
    const struct runs *runs = &in_root(rebuilt, "slvol")->runs;
    size_t files = 0;
    for (uint64_t slot = 2; 32 * slot < runs_end(runs); slot++) {
        const uint8_t *entry = rebuilt->image->at + runs_offset(runs, 32 * slot);
        if (!entry[0])
            break;
        if (entry[0] != 0xE5 && (entry[11] == 0x0F || memcmp(entry, slot_name(slot, 0, 0), 8) != 0))
            cr_assert_fail("slot %" PRIu64 " holds '%.11s'", slot, (const char *)entry);
        files += entry[0] != 0xE5;
    }
    cr_expect(files > 0, "/slvol is empty");
}

struct rescue *expect_store_recovery(struct built *built, const char *codes)
{
    struct rescue *rescue = expect_recovery(built, codes);
    expect_slotted(rescue->rebuilt);
    return rescue;
}

const char *info_text(const struct rescue *rescue)
{
    return (const char *)bytes_of(rescue, in_root(rescue, "@slinfo.txt")).at;
}
