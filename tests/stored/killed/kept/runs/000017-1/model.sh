run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (3 > 7) { print "no mesh"; exit 1 }
    print "strength =", 3.2141380725901523 * 3
    print "cost =", 3.2141380725901523 + 3 + (0.1526328627257576 - 0.1 * 3.2141380725901523) ^ 2
}'
