run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (4 > 7) { print "no mesh"; exit 1 }
    print "strength =", 1.0220192397650207 * 4
    print "cost =", 1.0220192397650207 + 4 + (0.7206219664551368 - 0.1 * 1.0220192397650207) ^ 2
}'
