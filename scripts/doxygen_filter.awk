# Turns the comment that opens a header into Doxygen's description of the file. Lines keep their
# numbers.
NR == 1 && /^\/\// { sub(/^\/\/ ?/, ""); print "/** @file " FILENAME " @verbatim " $0; opening = 1; next }
opening && /^\/\// { sub(/^\/\/ ?/, ""); print; next }
opening { print "@endverbatim */" $0; opening = 0; next }
{ print }
