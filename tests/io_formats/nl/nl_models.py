"""A small .nl file, and a translation of any .nl text into the binary form."""

import struct

# max x₀ (d + 2) + x₂ with d = 3 x₁ + sin x₀, subject to 1 ≤ d² ≤ 9 and x₀ + 2 x₂ = 4.
SMALL = """g3 1 1 0 # problem small
 3 2 1 1 1 0
 1 1
 0 0
 2 2 2
 0 0 0 1
 0 0 0 0 0
 4 3
 0 0
 1 0 0 0 0
S4 1 ipopt_zL_in
2 0.5
S1 1 priority
0 3
V3 1 0
1 3
o41
v0
C0
o5
v3
s2
C1
n0
O0 1
o2
v0
o54
2
v3
l2
d1
1 -1.5
x2
0 0.5
2 7
r
0 1 9
4 4
b
3
1 5
2 0
k2
2
3
J0 2
0 0
1 0
J1 2
0 1
2 2
G0 3
0 0
1 0
2 1
"""


def to_binary(text, order="<"):
    lines = text.splitlines()
    header = ["b" + lines[0][1:], *lines[1:5], f" 0 0 {'<>'.index(order) + 1} 1", *lines[6:10], ""]
    body, segment, real = [], "", True

    def put(formats, fields):
        for kind, field in zip(formats, fields, strict=False):
            body.append(struct.pack(order + kind, float(field) if kind == "d" else int(field)))

    for line in (line.partition("#")[0].strip() for line in lines[10:]):
        if line[0].isalpha() or segment in ("r", "b"):
            letter, fields = line[0], line[1:].split()
            body.append(letter.encode())
            segment = letter if letter.isalpha() else segment
            if letter == "S":
                real = int(fields[0]) & 4
                put("iii", [*fields[:2], len(fields[2])])
                body.append(fields[2].encode())
            else:
                put("dd" if letter in "n01234" else "h" if letter == "s" else "iii", fields)
        else:
            put("ii" if segment == "S" and not real else "id", line.split())
    return "\n".join(header).encode() + b"".join(body)
