#include "tests/support/harness.h"

#include <stdlib.h>

/* Naming types takes libmagic longer than all else in a scan. Only the first scan of a trial needs them. */
static void name_types(bool wanted)
{
    if (wanted)
        unsetenv("MAGIC");
    else
        setenv("MAGIC", "/dev/null", 1);
}

static void keep_notice(void *context, const char *line)
{
    struct rescue *rescue = context;
    rescue->notices = TEXT("%s%s\n", rescue->notices, line);
}

static struct rescue *scan_to(const char *source, const char *case_path, salvor_options *options)
{
    struct rescue *rescue = NEW(&bench, struct rescue);
    *rescue =
        (struct rescue){.options = options ? options : OPTIONS(NULL), .case_path = case_path, .notices = ""};
    salvor_options_on_notice(rescue->options, keep_notice, rescue);
    name_types(case_path != NULL);
    ASSERT_OK(salvor_scan(source, case_path, rescue->options, &rescue->found));
    name_types(true);
    keep_case(rescue->found);
    return rescue;
}

struct rescue *scan_source(const char *source, salvor_options *options)
{
    return scan_to(source, bench_new_path("case.db"), options);
}

struct rescue *rescue_source(const char *source, salvor_options *options)
{
    struct rescue *rescue = scan_source(source, options);
    rescue->folder = bench_new_path("out");
    ASSERT_OK(salvor_extract(rescue->found, rescue->folder, rescue->options));
    return rescue;
}

const char *describe(const struct rescue *rescue)
{
    enum {
        MOST_LINES = 12
    };
    const salvor_case *found = rescue->found;
    const char *text = TEXT("\nIn the %s: %s", rescue->image ? "rebuilt image" : "source", round_label);
    for (size_t i = 1; i < found->volumes.count; i++)
        text = TEXT("%s\n  %s at %" PRIu64 ", %" PRIu64 " bytes", text, found->volumes.at[i]->format,
                    found->volumes.at[i]->offset, found->volumes.at[i]->length);
    for (size_t i = 0; i < MIN(found->findings.count, MOST_LINES); i++)
        text = TEXT("%s\n  %s: %s", text, finding_kinds[found->findings.at[i]->code].code,
                    found->findings.at[i]->detail);
    size_t lines = 0;
    EACH_OF (file, &found->files)
        if ((file->state != SALVOR_INTACT || file->origin != SALVOR_LIVE) && lines++ < MOST_LINES)
            text = TEXT("%s\n  %s, %" PRIu64 " bytes, %s", text, file->output, file->size,
                        state_names.names[file->state]);
    return text;
}

bool has_damage(const salvor_case *found)
{
    for (size_t i = 0; i < salvor_finding_count(found); i++)
        if (salvor_finding_is_damage(salvor_finding_at(found, i)))
            return true;
    return false;
}

static const struct finding *find_finding(const salvor_case *found, const char *code)
{
    cr_assert(finding_by_code(code) != FINDING_COUNT, "there is no code '%s'", code);
    for (size_t i = 0; i < salvor_finding_count(found); i++)
        if (strcmp(salvor_finding_code(salvor_finding_at(found, i)), code) == 0)
            return found->findings.at[i];
    return NULL;
}

const struct finding *finding_of(const struct rescue *rescue, const char *code)
{
    const struct finding *finding = find_finding(rescue->found, code);
    cr_assert(finding, "no %s%s", code, describe(rescue));
    return finding;
}

static bool holds(const salvor_case *found, const char *term)
{
    if (strcmp(term, "clean") == 0 || strcmp(term, "damage") == 0)
        return has_damage(found) == (*term == 'd');
    bool wanted = *term != '!';
    char *rest = pool_string(&bench, term + !wanted);
    for (const char *code; (code = strsep(&rest, "|"));)
        if (find_finding(found, code))
            return wanted;
    return !wanted;
}

void expect_findings(const struct rescue *rescue, const char *codes)
{
    char *rest = pool_string(&bench, codes);
    for (const char *term; (term = strsep(&rest, " "));)
        if (*term && !holds(rescue->found, term))
            cr_expect_fail("expected %s%s", term, describe(rescue));
}

void expect_volumes(const struct rescue *rescue, struct built *const *volumes)
{
    size_t count = 0;
    for (; volumes[count]; count++) {
        const salvor_volume *volume = salvor_volume_at(rescue->found, count);
        cr_assert(volume && strcmp(salvor_volume_format(volume), volumes[count]->format) == 0 &&
                      salvor_volume_offset(volume) == volumes[count]->offset,
                  "expected %s at %" PRIu64 "%s", volumes[count]->format, volumes[count]->offset,
                  describe(rescue));
    }
    cr_assert(salvor_volume_count(rescue->found) == count, "too many volumes%s", describe(rescue));
}

/* Broken content is nothing that a plain check looks for, or that a rebuild could mend. */
static bool needs_repair(const salvor_case *found)
{
    EACH_OF (finding, &found->findings)
        if (finding_kinds[finding->code].severity == SEVERITY_DAMAGE &&
            finding->code != FINDING_CONTENT_BROKEN)
            return true;
    return false;
}

static void expect_check_agrees(const struct rescue *rescue)
{
    salvor_case *checked = NULL;
    name_types(false);
    ASSERT_OK(salvor_check(rescue->found->source_path, rescue->options, &checked));
    name_types(true);
    cr_expect(has_damage(keep_case(checked)) == needs_repair(rescue->found), "check and scan disagree%s%s",
              describe(&(struct rescue){.found = checked, .image = rescue->image}), describe(rescue));
}

static struct image *rebuild_image(salvor_case *found, salvor_options *options)
{
    const char *path = bench_new_path("rebuilt.img");
    ASSERT_OK(salvor_rebuild(found, path, options));
    return image_open(path);
}

struct rescue *rebuild_case(struct rescue *rescue)
{
    salvor_case *stored = NULL;
    ASSERT_OK(salvor_open(rescue->case_path, NULL, &stored));
    struct image *image = rebuild_image(keep_case(stored), rescue->options);

    /* The new image has no unread parts, but its names and times are read as before. */
    struct rescue *rebuilt = rescue->rebuilt =
        scan_to(image->path, NULL,
                OPTIONS(TEXT("codepage=%s", stored->codepage), TEXT("timezone=%s", stored->timezone)));
    rebuilt->image = image;
    if (needs_repair(rebuilt->found))
        cr_assert_fail("the rebuilt image is damaged%s%s", describe(rebuilt), describe(rescue));
    expect_check_agrees(rebuilt);
    expect_same_image(rebuild_image(rebuilt->found, rebuilt->options), image);
    return rebuilt;
}

struct rescue *expect_recovery_of(struct built *const *volumes, salvor_options *options, const char *codes)
{
    const struct image *source = volumes[0]->image;
    const struct image *before = image_copy(source);
    struct rescue *rescue = rescue_source(source->path, options);
    expect_volumes(rescue, volumes);
    expect_findings(rescue, codes);
    expect_check_agrees(rescue);
    for (size_t i = 0; volumes[i]; i++)
        expect_files(rescue, volumes[i]);

    const struct rescue *rebuilt = rebuild_case(rescue);
    expect_volumes(rebuilt, volumes);
    for (size_t i = 0; volumes[i]; i++) {
        expect_files(rebuilt, volumes[i]);
        expect_fsck_accepts(volumes[i], rebuilt->image);
    }
    if (!has_damage(rescue->found) && !rescue->found->unread.count)
        expect_same_image(rebuilt->image, source);
    expect_same_image(source, before);
    return rescue;
}

struct rescue *expect_recovery(struct built *built, const char *codes)
{
    return expect_recovery_of(VOLUMES(built), NULL, codes);
}

struct rescue *expect_restored(struct built *built, const char *codes, const struct image *healthy)
{
    struct rescue *rescue = expect_recovery(built, codes);
    expect_same_image(rescue->rebuilt->image, healthy);
    return rescue;
}
