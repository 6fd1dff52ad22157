#include "report/summary/finds.h"

#include "lib/base/map.h"
#include "lib/formats/fatsl.h"
#include "lib/formats/sl5.h"

bool find_slot(const struct file *file, struct slot_find *find)
{
    struct fatsl_file_facts facts;
    if (file->kind != KIND_FILE || !file->linked || fatsl_load_file_facts(file, &facts) != SALVOR_OK)
        return false;
    *find = (struct slot_find){facts.slot, facts.position};
    return facts.slot != NOWHERE;
}

static void open_row(struct emitter *emitter, const struct volume *volume, const char *unit,
                     const struct structure *structure)
{
    emitter->open(emitter, NULL, SHAPE_ROW);
    emit_number(emitter, "volume", volume->number);
    emit_number(emitter, unit, (structure->offset - volume->offset) / SECTOR);
    emit_number(emitter, "offset", structure->offset);
    emit_text(emitter, "state", structure_state_names.names[structure->state]);
}

static void describe_vtoc(struct emitter *emitter, const struct volume *volume)
{
    SCRATCH(scratch);
    struct map listed = {0};
    if (!volume_structure(volume, STRUCTURE_VTOC))
        return;
    EACH_OF (file, &volume->files)
        if (file->origin == SALVOR_LIVE && file->slot != NOWHERE)
            ++*map_at(&scratch, &listed, file->slot / SL5_SECTOR_ENTRIES);
    uint64_t index = 0;
    EACH (structure, &volume->structures) {
        if (structure->kind != STRUCTURE_VTOC)
            continue;
        open_row(emitter, volume, "sector", structure);
        emit_number(emitter, "files", map_get(&listed, index++));
        emitter->close(emitter, SHAPE_ROW);
    }
}

static void describe_replicas(struct emitter *emitter, const struct volume *volume)
{
    EACH (structure, &volume->structures) {
        if (structure->kind != STRUCTURE_SUPERBLOCK || !fact_find(&structure->facts, "verdict"))
            continue;
        open_row(emitter, volume, "block", structure);
        EACH (fact, &structure->facts) {
            if (fact->text)
                emit_text(emitter, fact->key, fact->text);
            else if (strcmp(fact->key, "block") != 0)
                emit_number(emitter, fact->key, fact->number);
        }
        emitter->close(emitter, SHAPE_ROW);
    }
}

static void describe_mismatches(struct emitter *emitter, const struct volume *volume)
{
    EACH_OF (file, &volume->files) {
        struct slot_find find;
        if (!find_slot(file, &find) || find.position == NOWHERE || find.position == find.slot)
            continue;
        emitter->open(emitter, NULL, SHAPE_ROW);
        emit_number(emitter, "volume", volume->number);
        emit_text(emitter, "name", file->name);
        emit_number(emitter, "slot", find.slot);
        emit_number(emitter, "position", find.position);
        emitter->close(emitter, SHAPE_ROW);
    }
}

void describe_finds(struct emitter *emitter)
{
    static const struct {
        const char *key;
        void (*describe)(struct emitter *emitter, const struct volume *volume);
    } lists[] = {{"vtoc-sectors", describe_vtoc},
                 {"replicas", describe_replicas},
                 {"slot-mismatches", describe_mismatches}};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        emitter->open(emitter, lists[i].key, SHAPE_LIST);
        EACH_OF (volume, &emitter->report->found->volumes)
            lists[i].describe(emitter, volume);
        emitter->close(emitter, SHAPE_LIST);
    }
}
