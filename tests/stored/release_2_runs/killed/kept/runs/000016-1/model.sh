run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (5 > 7) { print "no mesh"; exit 1 }
    print "strength =", 0.5819670587891999 * 5
    print "volume =", 2.9098352939459993
    print "RESULTS"
    print "f error"
    for (f = 1; f <= 4; f++) print f, 1.9992152905955907 * f / 4 + log(0.5819670587891999) - f * f / 8 + 5 / 20
}'
