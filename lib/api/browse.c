/* The files of a case as a tree of paths, and their bytes. */
#include <stdlib.h>

#include "lib/api/call.h"
#include "lib/base/map.h"
#include "lib/case/content.h"
#include "lib/case/filter.h"

struct tree_entry {
    const char *name;
    const struct file *file;  /* NULL for a folder */
    const struct file *dated; /* the row that gives it its times, or NULL */
    VEC(const struct tree_entry *) children;
};

struct salvor_browser {
    struct pool pool;
    salvor_options *defaults; /* if the caller gave no options */
    const salvor_case *found;
    struct source *source;
    VEC(struct tree_entry *) entries; /* the top comes first */
    struct map by_name;               /* within the folder; each is an index */
};

static struct tree_entry *add_entry(salvor_browser *browser, struct tree_entry *folder, const char *name)
{
    size_t *index = map_at_name(&browser->pool, &browser->by_name, folder, name);
    if (!*index) {
        struct tree_entry *entry = NEW(&browser->pool, struct tree_entry);
        entry->name = pool_string(&browser->pool, name);
        *index = browser->entries.count;
        PUSH(&browser->pool, &browser->entries, entry);
        PUSH(&browser->pool, &folder->children, entry);
    }
    return browser->entries.at[*index];
}

static void add_path(salvor_browser *browser, const struct file *file)
{
    SCRATCH(scratch);
    struct tree_entry *entry = browser->entries.at[0];
    char *rest = NULL;
    for (char *name = strtok_r(pool_string(&scratch, file->output), "/", &rest); name;
         name = strtok_r(NULL, "/", &rest))
        entry = add_entry(browser, entry, name);
    entry->file = file_is_folder(file) ? NULL : file;
    entry->dated = file;
}

static struct tree_entry *find_entry(const salvor_browser *browser, const char *path)
{
    struct tree_entry *entry = browser->entries.at[0];
    for (size_t size; entry && *(path += strspn(path, "/")); path += size) {
        char name[MESSAGE_SIZE];
        if ((size = strcspn(path, "/")) >= sizeof name)
            return NULL;
        memcpy(name, path, size);
        name[size] = '\0';
        size_t index = map_get_name(&browser->by_name, entry, name);
        entry = index ? browser->entries.at[index] : NULL;
    }
    return entry;
}

/* A folder of deleted files is there only for their sake, and is dated all the same. */
static void date_folders(salvor_browser *browser, const struct volume *volume)
{
    EACH_OF (file, &volume->files) {
        struct tree_entry *entry = file->kind == KIND_FOLDER ? find_entry(browser, file->output) : NULL;
        if (entry && !entry->dated)
            entry->dated = file;
    }
}

static enum salvor_status browse(const struct call *call)
{
    salvor_browser *browser = call->browser;
    browser->found = call->found;
    TRY(source_reopen(call->found, call->options, &browser->source));
    PUSH(&browser->pool, &browser->entries, NEW(&browser->pool, struct tree_entry));
    EACH_OF (volume, &call->found->volumes)
        EACH_OF (file, &volume->files)
            if (filter_extracts(&call->options->filter, file))
                add_path(browser, file);
    EACH_OF (volume, &call->found->volumes)
        date_folders(browser, volume);
    return SALVOR_OK;
}

enum salvor_status salvor_browse(salvor_case *found, salvor_options *options, salvor_browser **result)
{
    salvor_browser *browser = calloc(1, sizeof *browser);
    if (browser && !options)
        options = browser->defaults = salvor_options_new();
    enum salvor_status status = SALVOR_ERROR_MEMORY;
    if (browser && options)
        status = run_call(browse, (struct call){.options = options, .found = found, .browser = browser});
    else
        error_set("out of memory");
    *result = status == SALVOR_OK ? browser : NULL;
    if (!*result)
        salvor_browser_close(browser);
    return status;
}

void salvor_browser_close(salvor_browser *browser)
{
    if (!browser)
        return;
    source_close(&browser->source);
    salvor_options_free(browser->defaults);
    pool_clear(&browser->pool);
    free(browser);
}

bool salvor_lookup(const salvor_browser *browser, const char *path, const salvor_file **file)
{
    const struct tree_entry *entry = find_entry(browser, path);
    *file = entry ? (const salvor_file *)entry->file : NULL;
    return entry;
}

bool salvor_lookup_times(const salvor_browser *browser, const char *path, int64_t *modified,
                         int64_t *accessed)
{
    const struct tree_entry *entry = find_entry(browser, path);
    if (!entry || !entry->dated || entry->dated->modified == NO_TIME)
        return false;
    *modified = entry->dated->modified;
    *accessed = entry->dated->accessed == NO_TIME ? *modified : entry->dated->accessed;
    return true;
}

const char *salvor_folder_entry(const salvor_browser *browser, const char *folder, size_t index,
                                const salvor_file **file)
{
    const struct tree_entry *above = find_entry(browser, folder);
    const struct tree_entry *entry =
        above && index < above->children.count ? above->children.at[index] : NULL;
    *file = entry ? (const salvor_file *)entry->file : NULL;
    return entry ? entry->name : NULL;
}

struct read_request {
    struct source *source;
    const struct file *file;
    uint64_t position;
    void *bytes;
    size_t size;
};

static enum salvor_status serve_read(void *context)
{
    const struct read_request *request = context;
    file_read(request->source, request->file, request->position, request->bytes, request->size);
    return check_interrupt(request->source->options);
}

enum salvor_status salvor_read(const salvor_browser *browser, const salvor_file *file, uint64_t position,
                               void *bytes, size_t size, size_t *count)
{
    uint64_t stored = salvor_file_stored_size(file);
    struct read_request request = {browser->source, (const struct file *)file, position, bytes,
                                   position < stored ? MIN(size, stored - position) : 0};
    enum salvor_status status = guard(serve_read, &request);
    *count = status == SALVOR_OK ? request.size : 0;
    return status;
}

/* Whether part of a range of the source is unread now, and was not when the case was stored. */
static bool has_new_gap(const salvor_browser *browser, uint64_t start, uint64_t end)
{
    for (struct range known; ranges_next(&browser->found->unread, start, end, &known); start = known.end)
        if (known.start > start && source_is_unread(browser->source, start, known.start - start))
            return true;
    return start < end && source_is_unread(browser->source, start, end - start);
}

bool salvor_read_failed(const salvor_browser *browser, const salvor_file *file, uint64_t position,
                        size_t size)
{
    const struct file *row = (const struct file *)file;
    uint64_t end = MIN(position + size, row->valid_size);
    for (size_t i = runs_find(&row->runs, position); i < row->runs.count && row->runs.at[i].position < end;
         i++) {
        const struct run *run = &row->runs.at[i];
        if (has_new_gap(browser, run->offset + (MAX(position, run->position) - run->position),
                        run->offset + MIN(end - run->position, run->length)))
            return true;
    }
    return false;
}
