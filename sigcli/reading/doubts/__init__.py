"""Warnings on input that reads, but probably not as it was meant. They must be rare on good data.

`first_rows` doubts the columns' roles, with `name_hints`; `odd_numbers` the times and values of
all rows; and `ids` the series that they make.
"""
