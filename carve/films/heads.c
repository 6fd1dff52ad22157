#include "carve/films/heads.h"

#include "carve/assemble/grids.h"
#include "carve/assemble/space.h"
#include "carve/files/carver.h"
#include "carve/films/references.h"
#include "lib/base/map.h"
#include "lib/case/grades.h"

#define USUAL_BLOCK (4 * KIB)

static bool is_placed(const struct file *file)
{
    return file->origin != SALVOR_CARVED && !file_is_guessed(file);
}

/* How far metadata vouches for a file's runs. */
static uint64_t proved_size(const struct file *file)
{
    uint64_t size = is_placed(file) && !file->inferred ? runs_end(&file->runs) : 0;
    EACH (flaw, &file->flaws)
        if (flaw->cause == FLAW_OVERWRITTEN || flaw->cause == FLAW_UNPLACED)
            size = MIN(size, flaw->position);
    return size;
}

static bool knows_more(const struct file *file, const struct file *other)
{
    if (file->linked != other->linked)
        return file->linked;
    if ((file->origin == SALVOR_CARVED) != (other->origin == SALVOR_CARVED))
        return other->origin == SALVOR_CARVED;
    return file_written_at(file) > file_written_at(other);
}

/* The frames of Motion JPEG are carved as photos where they happen to open a sector, but have no date. */
static bool may_be_frame(const struct file *file)
{
    return file->origin == SALVOR_CARVED && file->modified == NO_TIME && file->type &&
           strcmp(file->type, "image/jpeg") == 0;
}

/* Nothing may vouch for its payload, but the tiles of a HEIC would pass for frames. */
static bool is_sound_photo(const struct file *file)
{
    return genre_of_type(file->type) == GENRE_PHOTO && file->content != SALVOR_BROKEN && !file->flaws.count &&
           !file->mended_from;
}

static void fill_board(struct board *board, const salvor_case *found)
{
    EACH_OF (volume, &found->volumes) {
        struct volume rest = {.structures = volume->structures};
        SCRATCH(scratch);
        EACH_OF (file, &volume->files) {
            if (may_be_frame(file))
                continue;
            PUSH(&scratch, &rest.files, file);
            if ((file->linked && proved_size(file)) || is_sound_photo(file))
                space_push_file(&board->pool, &board->taken, file);
            if (file->runs.count && !file->mended_from)
                PUSH(&board->pool, &board->starts, file_offset(file));
        }
        space_push_volume(&board->pool, &board->taken, &rest, SPACE_SETTLED, NOWHERE);
    }
    board_update(board);
}

static struct head *head_at(struct pool *pool, struct heads *heads, struct map *index, uint64_t offset)
{
    size_t *number = map_at(pool, index, offset);
    if (!*number) {
        PUSH(pool, heads, (struct head){offset});
        *number = heads->count;
    }
    return &heads->at[*number - 1];
}

static int by_offset(const void *left, const void *right)
{
    return ORDER(((const struct head *)left)->offset, ((const struct head *)right)->offset);
}

static struct grid grid_for(const struct head *head, const struct grids *grids, const struct source *source)
{
    if (source->kind == SOURCE_FOLDER)
        return (struct grid){0};
    if (head->row && head->row->origin != SALVOR_CARVED)
        return grid_has_block_at(&head->row->volume->grid, head->offset) ? head->row->volume->grid
                                                                         : (struct grid){0};
    const struct grid *grid = grids_find(grids, head->offset);
    return grid ? *grid : (struct grid){{head->offset % USUAL_BLOCK, source->size}, USUAL_BLOCK};
}

struct heads heads_gather(struct pool *pool, const struct disk *disk, const salvor_case *found,
                          struct board *board)
{
    SCRATCH(scratch);
    struct heads all = {0};
    struct map index = {0};
    EACH_OF (volume, &found->volumes) {
        EACH_OF (file, &volume->files) {
            if (!file_may_be_recording(file) || file->content == SALVOR_WHOLE)
                continue;
            struct head *head = head_at(pool, &all, &index, file_offset(file));
            PUSH(pool, &head->rows, file);
            head->row = !head->row || knows_more(file, head->row) ? file : head->row;
        }
    }
    EACH (mark, marks_of(&disk->marks, carver_by_extension("mp4")->family))
        head_at(pool, &all, &index, mark->offset);
    if (!all.count)
        return all;
    fill_board(board, found);
    struct grids grids = grids_deduce(&scratch, found, &board->starts);
    size_t kept = 0;
    EACH_OF (head, &all) {
        if (ranges_contain(&board->taken, head.offset) && !(head.row && proved_size(head.row)))
            continue;
        head.grid = grid_for(&head, &grids, disk->source);
        all.at[kept++] = head;
    }
    all.count = kept;
    SORT(&all, by_offset);
    return all;
}

void head_set_course(const struct head *head, struct course *course, bool whole)
{
    const struct file *row = head->row;
    course->grid = head->grid;
    course->given.count = 0;
    course->proved = row ? proved_size(row) : 0;
    if (row && (whole || is_placed(row) || !head->grid.block_size))
        runs_add_slice(course->pool, &course->given, 0, &row->runs, 0,
                       course->proved ? course->proved : runs_end(&row->runs));
    else
        runs_add(course->pool, &course->given, 0, head->offset, 1);
    course_begin(course);
}
