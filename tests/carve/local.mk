if HAVE_CRITERION
check_PROGRAMS += tests/carve/suite
TESTS += tests/carve/suite
tests_carve_suite_SOURCES = \
	tests/carve/assemble/film_test.c \
	tests/carve/assemble/grids_test.c \
	tests/carve/assemble/guess_test.c \
	tests/carve/assemble/solver_test.c \
	tests/carve/disk/disk_test.c \
	tests/carve/disk/foreign_test.c \
	tests/carve/disk/random_table_test.c \
	tests/carve/disk/table_test.c \
	tests/carve/scan/blank_test.c \
	tests/carve/scan/examine_test.c \
	tests/carve/scan/pass_test.c \
	tests/carve/scan/scan_test.c \
	tests/carve/scan/source_test.c \
	tests/carve/volumes/cosmos_test.c \
	tests/carve/volumes/deleted_test.c \
	tests/carve/volumes/exfat_test.c \
	tests/carve/volumes/fat_boot_test.c \
	tests/carve/volumes/fat_chains_test.c \
	tests/carve/volumes/fat_folders_test.c \
	tests/carve/volumes/fatsl_copies_test.c \
	tests/carve/volumes/fatsl_test.c \
	tests/carve/volumes/geometry_test.c \
	tests/carve/volumes/salvaged_test.c \
	tests/carve/volumes/sl5_test.c \
	tests/carve/volumes/slinfo_test.c \
	tests/carve/volumes/table_copies_test.c \
	tests/carve/volumes/vstafs_test.c
tests_carve_suite_LDADD = $(HARNESS_LIBS)
endif
