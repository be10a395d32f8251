run=${PWD##*/}
echo "$run" >> ../../../calls.txt
while [ -e "../../../hold/$run" ]; do sleep 0.05; done
awk 'BEGIN {
    if (3 > 7) { print "no mesh"; exit 1 }
    print "strength =", 3.774482419228241 * 3
    print "cost =", 3.774482419228241 + 3 + (-0.7872206828334201 - 0.1 * 3.774482419228241) ^ 2
}'
