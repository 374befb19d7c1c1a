# Keeps features.parquet up to date with the files in incoming/, reading only the new ones.
#
# `imported` is touched last, so after a crash the same files are read again, and --overlap skip
# passes over the rows that the state already has. It gets the time at which the run began, so that
# a file that arrives meanwhile is still new the next night.
imported: $(wildcard incoming/*.csv)
	touch $@.next
	sigcli extract $? --basepoint --state series.state --overlap skip --quiet -o features.parquet
	mv $@.next $@
