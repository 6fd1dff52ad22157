#include "cli/syntax.h"

#include "cli/commands.h"

const struct option_spec option_table[OPTION_COUNT] = {
    [OPTION_OUTPUT] = {"output", "PATH", "where to write", .letter = 'o', .own = true},
    [OPTION_FORMAT] = {"format", "FORMAT",
                       "yaml, html, dfxml, csv or bodyfile (default: by -o's name, or yaml)", .own = true},
    [OPTION_JSON] = {"json", NULL, "list the files as JSON", .own = true},
    [OPTION_DRY_RUN] = {"dry-run", NULL, "list what would change, and write nothing", .letter = 'n',
                        .own = true},
    [OPTION_IN_PLACE] = {"in-place", NULL, "repair the source itself; needs --undo", .own = true},
    [OPTION_UNDO] = {"undo", "FILE", "keep here what a repair in place overwrites", .own = true},
    [OPTION_RENUMBER] = {"renumber", NULL, "rename the files after their positions instead"},
    [OPTION_SIZE] = {"size", "SIZE", "of an image made from a folder (default: one that fits)"},
    [OPTION_FORCE] = {"force", NULL, "replace what is there"},
    [OPTION_RESUME] = {"resume", NULL, "go on with an interrupted run"},
    [OPTION_QUICK] = {"quick", NULL, "take a first look: decode nothing, and search for no pieces"},
    [OPTION_DEEP] = {"deep", NULL, "look closer, as described above; takes longer"},
    [OPTION_REFERENCE] = {"reference", "FILM", "a finished film with the settings of an unfinished one"},
    [OPTION_SHA256] = {"sha256", NULL, "record the digest of the whole source"},
    [OPTION_HASH] = {"hash", "DIGESTS", "record md5, sha1 or both, beside SHA-256", .repeats = true},
    [OPTION_BY_DATE] = {"by-date", NULL, "also link the usable photos and films into DIR/by-date/"},
    [OPTION_IMAGE] = {"image", "FILE", "read the card once, into FILE and FILE.map, and work from there",
                      .own = true},
    [OPTION_MAPFILE] = {"mapfile", "FILE", "GNU ddrescue's record of what it could not read"},
    [OPTION_CODEPAGE] = {"codepage", "PAGE", "of FAT short names (default: 437)"},
    [OPTION_TIMEZONE] = {"timezone", "ZONE", "of the clock that dated the files (default: UTC)"},
    [OPTION_SOURCE] = {"source", "SOURCE", "where the source of the case has moved to"},
    [OPTION_CASE] = {"case", "CASE", "the case that has the digests (default: DIR/case.db)", .own = true},
    [OPTION_PATH] = {"path", "PATTERN", "only paths that match, such as 'DCIM/*.JPG'", .repeats = true},
    [OPTION_STATE] = {"state", "STATE",
                      "intact, inferred, partial, lost; good, unchecked, damaged, gone; mended",
                      .repeats = true},
    [OPTION_CONTENT] = {"content", "CONTENT", "only whole, broken or unchecked files", .repeats = true},
    [OPTION_ORIGIN] = {"origin", "ORIGIN", "only live, deleted, orphan or carved files", .repeats = true},
    [OPTION_TYPE] = {"type", "TYPE", "only this type, such as photos, films, jpg or image/png",
                     .repeats = true},
    [OPTION_MIN_SIZE] = {"min-size", "SIZE", "only files of at least this size, such as 100K"},
    [OPTION_MAX_SIZE] = {"max-size", "SIZE", "only files of at most this size"},
    [OPTION_AT] = {"at", "OFFSET[-END]", "only files that touch these bytes of the source", .repeats = true},
    [OPTION_JOBS] = {"jobs", "N", "use N threads (default: one a core)", .letter = 'j'},
    [OPTION_QUIET] = {"quiet", NULL, "leave out progress, findings and the summary", .letter = 'q',
                      .own = true},
    [OPTION_VERBOSE] = {"verbose", NULL, "show every finding, and how much was read", .letter = 'v'},
    [OPTION_HELP] = {"help", NULL, "show this help", .letter = 'h', .own = true},
    [OPTION_VERSION] = {"version", NULL, "show the version", .own = true},
};

#define WITH_WRITING (WITH(OUTPUT) | WITH(FORCE))
#define WITH_SCANNING                                                                                        \
    (WITH_WRITING | WITH_READING | WITH(RESUME) | WITH(SHA256) | WITH(QUICK) | WITH(REFERENCE))
#define WITH_EXTRACTING (WITH(HASH) | WITH(BY_DATE) | WITH_FILTERS)
#define WITH_REPAIRING (WITH_WRITING | WITH(DRY_RUN) | WITH(IN_PLACE) | WITH(UNDO) | WITH(SOURCE))

const struct command command_table[] = {
    {
        .name = "rescue",
        .operands = {"SOURCE"},
        .output = "DIR",
        .needs_output = true,
        .options = WITH_SCANNING | WITH(IMAGE) | WITH(DEEP) | WITH_EXTRACTING,
        .summary = "Get the files back, with a damage report",
        .details = "Scans SOURCE and writes its files, report.html, report.yaml and case.db to DIR.\n"
                   "It works even when no volume is left. SOURCE is only read.\n"
                   "The content of every file is checked; --deep also decodes every frame of every film.",
        .example = "card.img -o rescued",
        .run = run_rescue,
    },
    {
        .name = "check",
        .operands = {"SOURCE"},
        .options = WITH_READING | WITH(DEEP),
        .summary = "Say what is wrong, and write nothing",
        .details = "Exits with 0 if all is sound, 4 if there is damage, and 8 if there is no volume.\n"
                   "With --deep it also checks the content of the files, and sweeps all of SOURCE.",
        .example = "card.img",
        .run = run_check,
    },
    {
        .name = "scan",
        .operands = {"SOURCE"},
        .output = "CASE",
        .needs_output = true,
        .options = WITH_SCANNING | WITH(DEEP),
        .summary = "Record volumes, files and findings in a case database",
        .details = "The commands ls, extract, report and rebuild then work from CASE.\n"
                   "The content of every file is checked; --deep also decodes every frame of every film.",
        .example = "card.img -o card.db",
        .run = run_scan,
    },
    {
        .name = "ls",
        .operands = {"CASE"},
        .takes_case = true,
        .options = WITH(JSON) | WITH_READING | WITH_FILTERS,
        .prints_document = true,
        .summary = "List the files",
        .details = "A SOURCE may stand in place of CASE, and is scanned first.",
        .example = "card.db --origin deleted '*.jpg'",
        .run = run_ls,
    },
    {
        .name = "extract",
        .operands = {"CASE"},
        .takes_case = true,
        .output = "DIR",
        .needs_output = true,
        .options = WITH_WRITING | WITH(RESUME) | WITH(SOURCE) | WITH_READING | WITH_EXTRACTING,
        .summary = "Write the files, or some of them, to a folder",
        .details = "It takes the files that ls lists with the same filters.\n"
                   "A SOURCE may stand in place of CASE, and is scanned first.",
        .example = "card.db -o photos --type image",
        .run = run_extract,
    },
    {
        .name = "mount",
        .operands = {"CASE", "DIR"},
        .takes_case = true,
        .options = WITH(SOURCE) | WITH_READING | WITH_FILTERS,
        .summary = "Show the files in a folder, without extracting them",
        .details = "The empty folder DIR shows, read-only, the files that extract would write.\n"
                   "It returns once they are there; 'fusermount3 -u DIR' ends it.\n"
                   "A SOURCE may stand in place of CASE, and is scanned first.",
        .example = "card.db files",
        .run = run_mount,
    },
    {
        .name = "verify",
        .operands = {"DIR"},
        .options = WITH(CASE) | WITH_FILTERS,
        .summary = "Hold extracted files against their recorded digests",
        .details =
            "Lists each file in DIR that is missing, differs or cannot be read, and then exits with 4.\n"
            "It needs no source, and writes nothing.",
        .example = "rescued",
        .run = run_verify,
    },
    {
        .name = "carve",
        .operands = {"SOURCE"},
        .output = "DIR",
        .needs_output = true,
        .options = WITH_SCANNING | WITH_EXTRACTING,
        .summary = "Find files by their content alone",
        .details =
            "Ignores all volumes, so the files lose their names. Try rescue first.\n"
            "It knows photos, raws, films, sound, documents and archives; 'man salvor' lists the types.",
        .example = "card.img -o carved --min-size 1K",
        .run = run_carve,
    },
    {
        .name = "rebuild",
        .operands = {"CASE"},
        .takes_case = true,
        .output = "IMAGE",
        .options = WITH_REPAIRING,
        .summary = "Write a repaired image that mounts again",
        .details = "Give one of -o IMAGE, --dry-run and --in-place --undo FILE.",
        .example = "rescued/case.db -o repaired.img",
        .run = run_rebuild,
    },
    {
        .name = "reslot",
        .operands = {"SOURCE"},
        .output = "IMAGE",
        .takes_case = true,
        .options = WITH_REPAIRING | WITH_READING | WITH(RENUMBER) | WITH(SIZE),
        .summary = "Put FAT-SL files back in their slots",
        .details = "SOURCE may be a folder that holds a copied slvol, or a case database.\n"
                   "Give one of -o IMAGE, --dry-run and --in-place --undo FILE.",
        .example = "backup/slvol -o volume.img",
        .run = run_reslot,
    },
    {
        .name = "undo",
        .operands = {"FILE", "TARGET"},
        .options = WITH(DRY_RUN) | WITH(FORCE),
        .summary = "Take back a repair in place",
        .details = "Restores TARGET byte for byte from the undo FILE, even if the repair broke off.\n"
                   "With --force, also if TARGET has changed outside the sectors that were repaired.",
        .example = "card.undo card.img",
        .run = run_undo,
    },
    {
        .name = "report",
        .operands = {"CASE"},
        .takes_case = true,
        .output = "FILE",
        .options = WITH_WRITING | WITH(FORMAT) | WITH(SOURCE) | WITH_READING | WITH(SHA256),
        .prints_document = true,
        .summary = "Write the damage report as YAML, HTML, DFXML, CSV or a body file",
        .details = "Without -o it goes to standard output. A bodyfile is for the mactime of The Sleuth Kit.\n"
                   "A SOURCE may stand in place of CASE, and is scanned first.",
        .example = "card.db --format html -o card.html",
        .run = run_report,
    },
    {0},
};
