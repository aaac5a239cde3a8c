min
 obj: -x - y
st
 c: x - y <= 1
end
