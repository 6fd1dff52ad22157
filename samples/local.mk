EXTRA_DIST += \
	samples/README.md \
	samples/cosmos.img \
	samples/exfat.img \
	samples/fat-sl.img \
	samples/fat16-unread.img \
	samples/fat16-unread.map \
	samples/fat32-card.img \
	samples/formatted.img \
	samples/sl5.img \
	samples/slvol-copy \
	samples/vstafs.img

check_LTLIBRARIES += samples/librecipes.la
samples_librecipes_la_SOURCES = samples/recipes.c samples/recipes.h

check_PROGRAMS += samples/make-samples
samples_make_samples_SOURCES = samples/make-samples.c
samples_make_samples_LDADD = samples/librecipes.la $(BUILDERS_LIBS)

.PHONY: samples
samples: samples/make-samples$(EXEEXT)
	rm -rf $(top_srcdir)/samples/slvol-copy
	samples/make-samples$(EXEEXT) $(top_srcdir)/samples
