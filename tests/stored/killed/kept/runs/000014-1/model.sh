run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (3 > 7) { print "no mesh"; exit 1 }
    print "strength =", 3.2139144732967795 * 3
    print "cost =", 3.2139144732967795 + 3 + (0.15258585273387215 - 0.1 * 3.2139144732967795) ^ 2
}'
