run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (3 > 7) { print "no mesh"; exit 1 }
    print "strength =", 1.1994156788680412 * 3
    print "volume =", 3.598247036604124
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.3460694709085224 * f / 4 + log(1.1994156788680412) - f * f / 8 + 3 / 20
}'
