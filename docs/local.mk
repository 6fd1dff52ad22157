# The manual is distributed and installed by pattern, so a new page needs no line here. It keeps its
# layout, and with that its links.
MANUAL = `cd $(srcdir) && ls -d README.md docs/*.md docs/*.png docs/*.c 2>/dev/null`

# Copies it into the folder that the shell variable `to` names.
COPY_MANUAL = $(MKDIR_P) "$$to/docs" && \
	for file in $(MANUAL); do $(INSTALL_DATA) $(srcdir)/$$file "$$to/$$file" || exit; done

dist_doc_DATA = LICENSE

dist-hook:
	$(AM_V_at)to='$(distdir)'; $(COPY_MANUAL)

install-data-local:
	$(AM_V_at)to='$(DESTDIR)$(docdir)'; $(COPY_MANUAL)

uninstall-local:
	$(AM_V_at)for file in $(MANUAL); do rm -f "$(DESTDIR)$(docdir)/$$file"; done
