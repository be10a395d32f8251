run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (7 > 7) { print "no mesh"; exit 1 }
    print "strength =", 1.0202347777255099 * 7
    print "volume =", 7.141643444078569
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.661166433471006 * f / 4 + log(1.0202347777255099) - f * f / 8 + 7 / 20
}'
