/* The part of the harness that compares recovered files with the model. */
#include "lib/base/map.h"
#include "tests/support/harness.h"

enum {
    MOST_COMPLAINTS = 4
};

struct buffer bytes_of(const struct rescue *rescue, const struct file *file)
{
    if (rescue->folder)
        return read_file(TEXT("%s/%s", rescue->folder, file->output));
    struct buffer bytes = {.at = pool_alloc(&bench, file->size + 1, 1), .count = file->size};
    EACH (run, &file->runs)
        memcpy(bytes.at + run->position, rescue->image->at + run->offset, run->length);
    if (file->valid_size < file->size)
        memset(bytes.at + file->valid_size, 0, file->size - file->valid_size);
    return bytes;
}

const struct file *file_at(const struct rescue *rescue, const char *output)
{
    EACH_OF (file, &rescue->found->files)
        if (strcmp(file->output, output) == 0)
            return file;
    return NULL;
}

static const struct volume *volume_of(const struct rescue *rescue, const struct built *built)
{
    EACH_OF (volume, &rescue->found->volumes)
        if (volume->number && volume->offset == built->offset)
            return volume;
    cr_assert_fail("no volume at %" PRIu64 "%s", built->offset, describe(rescue));
    return NULL;
}

static const char *output_of(const struct volume *volume, const struct node *node)
{
    return TEXT("vol%u/%s", volume->number, node_output(node));
}

const struct file *file_of(const struct rescue *rescue, const struct built *built, const struct node *node)
{
    const struct file *file = file_at(rescue, output_of(volume_of(rescue, built), node));
    cr_assert(file, "%s is not listed%s", node_output(node), describe(rescue));
    return file;
}

static bool is_exact(struct buffer bytes, const struct node *node)
{
    return bytes.at && bytes.count == node->size && memcmp(bytes.at, node->content, node->size) == 0;
}

const struct file *file_like(const struct rescue *rescue, const struct node *node)
{
    EACH_OF (file, &rescue->found->files)
        if (file->size == node->size && is_exact(bytes_of(rescue, file), node))
            return file;
    return NULL;
}

size_t count_files(const struct rescue *rescue, enum salvor_origin origin)
{
    size_t count = 0;
    for (size_t i = 0; i < salvor_file_count(rescue->found); i++)
        count += salvor_file_origin(salvor_file_at(rescue->found, i)) == origin;
    return count;
}

void expect_start(const struct rescue *rescue, const struct file *file, const struct node *node, size_t size)
{
    struct buffer bytes = bytes_of(rescue, file);
    cr_expect(bytes.at && bytes.count >= size && memcmp(bytes.at, node->content, size) == 0,
              "%s does not start with the first %zu bytes of %s%s", file->output, size, node->name,
              describe(rescue));
}

const struct file *expect_whole(const struct rescue *rescue, const struct node *node)
{
    const struct file *file = file_like(rescue, node);
    cr_assert(file, "%s has not come back%s", node->name, describe(rescue));
    cr_expect(file->content == SALVOR_WHOLE, "%s is not called whole%s", node->name, describe(rescue));
    return file;
}

void expect_no_false_whole(const struct rescue *rescue, const struct model *model)
{
    EACH_OF (file, &rescue->found->files) {
        if (file->content != SALVOR_WHOLE || file->mended_from)
            continue;
        struct buffer bytes = bytes_of(rescue, file);
        bool known = false;
        EACH_OF (node, &model->nodes)
            known |= is_exact(bytes, node);
        cr_expect(known, "%s is wrong, and called whole%s", file->output, describe(rescue));
    }
}

void expect_flaw(const struct file *file, enum flaw_cause cause, uint64_t position, uint64_t length)
{
    const char *others = "";
    EACH (flaw, &file->flaws) {
        if (flaw->cause == cause && flaw->position == position && flaw->length == length)
            return;
        others = TEXT("%s %s %" PRIu64 "+%" PRIu64, others, cause_names.names[flaw->cause], flaw->position,
                      flaw->length);
    }
    cr_expect_fail("%s has no flaw %s %" PRIu64 "+%" PRIu64 ", but:%s", file->output,
                   cause_names.names[cause], position, length, others);
}

struct hearing {
    const struct rescue *rescue;
    const struct built *built;
    const struct volume *volume;
    struct buffer *bytes; /* of each file of the case */
    struct map paths;     /* to an index plus one */
    bool healthy;
    size_t complaints;
    const char *text;
};

static void complain(struct hearing *hearing, const char *name, const char *fault)
{
    if (hearing->complaints++ < MOST_COMPLAINTS)
        hearing->text = TEXT("%s\n%s %s", hearing->text, name, fault);
}

static void judge_named(struct hearing *hearing, const struct node *node)
{
    const char *path = output_of(hearing->volume, node);
    size_t index = map_get_name(&hearing->paths, NULL, path);
    const struct file *file = index ? hearing->rescue->found->files.at[index - 1] : NULL;
    bool has_lengths = strcmp(hearing->built->format, "cosmos") != 0;
    bool has_times = hearing->built->bits || hearing->built->skip;
    bool certain = hearing->healthy && has_lengths && !node->deleted;
    if (!file)
        complain(hearing, path, "is not listed");
    else if (!is_exact(hearing->bytes[index - 1], node))
        complain(hearing, path, "has the wrong bytes");
    else if (file->state > (certain ? SALVOR_INTACT : SALVOR_INFERRED))
        complain(hearing, path, "is doubted");
    else if (has_times && file->modified != node->modified &&
             hearing->rescue->found->source_kind != SOURCE_FOLDER)
        complain(hearing, path, "has the wrong time");
}

/* With its entry a file loses its length, and may come back with the zeros of its last unit. */
static bool is_padded(struct buffer bytes, const struct node *node, size_t unit)
{
    size_t common = MIN(bytes.count, node->size);
    return bytes.at && bytes.count < node->size + unit && memcmp(bytes.at, node->content, common) == 0 &&
           is_zero(bytes.at + common, bytes.count - common) &&
           is_zero(node->content + common, node->size - common);
}

static bool meets_fate(const struct hearing *hearing, const struct node *node, size_t index)
{
    const struct file *file = hearing->rescue->found->files.at[index];
    struct buffer bytes = hearing->bytes[index];
    if (hearing->rescue->image && file->origin != SALVOR_LIVE)
        return false;
    if (node->fate == FATE_MOVED)
        return strcmp(file->name, node->name) == 0 && is_exact(bytes, node);
    if (node->fate == FATE_INSIDE)
        return bytes.at && memmem(bytes.at, bytes.count, node->content, node->size);
    return is_padded(bytes, node, hearing->built->unit);
}

static void judge_fate(struct hearing *hearing, const struct node *node)
{
    if (node->folder || node->fate == FATE_OPEN ||
        (hearing->rescue->image && (node->deleted || node->fate >= FATE_EXTRACTED)))
        return;
    if (node->fate == FATE_NAMED) {
        judge_named(hearing, node);
        return;
    }
    for (size_t i = 0; i < hearing->rescue->found->files.count; i++)
        if (meets_fate(hearing, node, i))
            return;
    complain(hearing, node_path(node), "has not come back");
}

/* An intact file has the bytes of the node at its path; or, if it was renamed, of some node. */
static void judge_intact(struct hearing *hearing, const struct file *file, struct buffer bytes)
{
    const char *path = strchr(file->output, '/') + 1;
    bool known_path = false;
    bool known_bytes = !file->size;
    for (const struct built *built = hearing->built; built; built = built->beneath) {
        EACH_OF (node, &built->model->nodes) {
            bool same_path = !node->folder && strcmp(node->name, file->name) == 0 &&
                             built == hearing->built && strcmp(node_output(node), path) == 0;
            bool same_bytes = !node->folder && is_exact(bytes, node);
            if (same_path && same_bytes)
                return;
            known_path |= same_path;
            known_bytes |= same_bytes;
        }
    }
    if (known_path || !known_bytes)
        complain(hearing, file->output, "is wrong, and called intact");
}

void expect_files(const struct rescue *rescue, const struct built *built)
{
    const struct files *files = &rescue->found->files;
    struct hearing hearing = {rescue, built, volume_of(rescue, built), .text = ""};
    hearing.bytes = NEW_ARRAY(&bench, struct buffer, files->count + 1);
    hearing.healthy = !has_damage(rescue->found);
    for (size_t i = 0; i < files->count; i++) {
        const struct file *file = files->at[i];
        hearing.bytes[i] = bytes_of(rescue, file);
        *map_at_name(&bench, &hearing.paths, NULL, file->output) = i + 1;
        if (!hearing.bytes[i].at && file->state != SALVOR_LOST)
            complain(&hearing, file->output, "is listed, but was not written");
        /* A rebuilt volume cannot say which of its files were partial. */
        if (!rescue->image && file->volume == hearing.volume && file->state == SALVOR_INTACT)
            judge_intact(&hearing, file, hearing.bytes[i]);
    }
    EACH_OF (node, &built->model->nodes)
        judge_fate(&hearing, node);
    if (built->beneath && !rescue->image)
        EACH_OF (node, &built->beneath->model->nodes)
            judge_fate(&hearing, node);
    if (hearing.complaints)
        cr_expect_fail("%zu files are not as they should be:%s%s", hearing.complaints, hearing.text,
                       describe(rescue));
}
