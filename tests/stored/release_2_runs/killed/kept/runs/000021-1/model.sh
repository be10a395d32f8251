run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (5 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.3862176748035101 * 5
    print "volume =", 1.9310883740175506
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 2.0 * f / 4 + log(0.3862176748035101) - f * f / 8 + 5 / 20
}'
