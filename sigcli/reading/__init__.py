"""From bytes to typed rows. `reader.read` takes a `ReadConfig`, and gives a `ReadResult`.

sources      the inputs that the user names -> files, pipes and tables
byte_input   pipes that can be read twice; beside it `compression` and `archives`
formats/     a source -> fragments, which load on any thread
small_files  runs of small files that are alike -> one fragment
layouts/     fragments with a series in each row -> fragments with an observation in each
parsing      a fragment -> columns, with statistics on their cells (`cells/`)
schema       those statistics, added up over all fragments
roles        schema and recipe -> which column is the ID, the time, a channel
conventions  schema and recipe -> decimal marks, and the order of day and month
conversion   a parsed fragment -> `observations`, whose times are the ticks of a `clock`
doubts/      warnings on input that reads, but probably not as it was meant
resolution   roles and schema -> the `resolved` input: all that the reader concludes
"""
