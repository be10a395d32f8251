run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (5 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.8260437643935299 * 5
    print "volume =", 4.13021882196765
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 0.9208592824736193 * f / 4 + log(0.8260437643935299) - f * f / 8 + 5 / 20
}'
