/* The public view of a case. Each opaque handle is the inventory's own struct. */
#include "lib/case/filter.h"
#include "lib/case/inventory.h"
#include "lib/formats/format.h"

size_t salvor_volume_count(const salvor_case *found)
{
    return found->volumes.count - 1;
}

const salvor_volume *salvor_volume_at(const salvor_case *found, size_t index)
{
    return index < salvor_volume_count(found) ? (const salvor_volume *)found->volumes.at[index + 1] : NULL;
}

const char *salvor_volume_format(const salvor_volume *volume)
{
    return ((const struct volume *)volume)->format;
}

uint64_t salvor_volume_offset(const salvor_volume *volume)
{
    return ((const struct volume *)volume)->offset;
}

uint64_t salvor_volume_length(const salvor_volume *volume)
{
    return ((const struct volume *)volume)->length;
}

bool salvor_volume_has_slots(const salvor_volume *volume)
{
    const struct format *format = format_by_name(salvor_volume_format(volume));
    return format && format->has_slots;
}

size_t salvor_file_count(const salvor_case *found)
{
    return found->files.count;
}

const salvor_file *salvor_file_at(const salvor_case *found, size_t index)
{
    return index < found->files.count ? (const salvor_file *)found->files.at[index] : NULL;
}

const char *salvor_file_path(const salvor_file *file)
{
    return ((const struct file *)file)->output;
}

uint64_t salvor_file_size(const salvor_file *file)
{
    return ((const struct file *)file)->size;
}

uint64_t salvor_file_stored_size(const salvor_file *file)
{
    return file_stored_size((const struct file *)file);
}

bool salvor_file_modified(const salvor_file *file, int64_t *time)
{
    *time = ((const struct file *)file)->modified;
    return *time != NO_TIME;
}

enum salvor_state salvor_file_state(const salvor_file *file)
{
    return ((const struct file *)file)->state;
}

enum salvor_content salvor_file_content(const salvor_file *file)
{
    return ((const struct file *)file)->content;
}

enum salvor_origin salvor_file_origin(const salvor_file *file)
{
    return ((const struct file *)file)->origin;
}

bool salvor_file_selected(const salvor_file *file, const salvor_options *options)
{
    return !options || filter_selects(&options->filter, (const struct file *)file);
}

size_t salvor_lost_folder_count(const salvor_case *found, const salvor_options *options)
{
    size_t count = 0;
    EACH_OF (volume, &found->volumes)
        count += volume_lost_folders(volume);
    return !options || filter_wants_lost_files(&options->filter) ? count : 0;
}

size_t salvor_finding_count(const salvor_case *found)
{
    return found->findings.count;
}

const salvor_finding *salvor_finding_at(const salvor_case *found, size_t index)
{
    return index < found->findings.count ? (const salvor_finding *)found->findings.at[index] : NULL;
}

const char *salvor_finding_code(const salvor_finding *finding)
{
    return finding_kinds[((const struct finding *)finding)->code].code;
}

const char *salvor_finding_detail(const salvor_finding *finding)
{
    return ((const struct finding *)finding)->detail;
}

bool salvor_finding_is_damage(const salvor_finding *finding)
{
    return finding_kinds[((const struct finding *)finding)->code].severity == SEVERITY_DAMAGE;
}

size_t salvor_unwritten_count(const salvor_case *found)
{
    return found->unwritten;
}

size_t salvor_changed_count(const salvor_case *found)
{
    return found->changed;
}
